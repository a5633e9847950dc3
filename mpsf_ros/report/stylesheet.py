"""The report's CSS."""

from mpsf_ros.report.style import FAINT, GREEN, INK, MUTED, RED

STYLESHEET = (
    f"""
:root {{ --ink: {INK}; --muted: {MUTED}; --faint: {FAINT}; --good: {GREEN}; --bad: {RED}; }}
"""
    + """
body { margin: 0; background: #f4f6f8; color: var(--ink); font: 15px/1.45 system-ui, sans-serif; }
main { max-width: 1160px; margin: auto; padding: 24px 16px 48px; }
h1 { margin: 0 0 12px; font-size: 26px; overflow-wrap: anywhere; }
h1 small { display: block; color: var(--muted); font-size: 14px; font-weight: 400; }
h2, summary { margin: 0; font-size: 17px; font-weight: 600; }
summary { cursor: pointer; }
section, .card { background: white; border: 1px solid var(--faint); border-radius: 8px; }
section { margin-top: 12px; padding: 14px 18px; }
section > p { margin: 2px 0 8px; color: var(--muted); font-size: 14px; }
.wide { overflow-x: auto; }
.wide svg { display: block; width: 100%; min-width: 720px; height: auto; }
svg text { font-family: system-ui, sans-serif !important; }
.note { margin: 6px 0; padding: 7px 14px; border-left: 4px solid var(--bad); border-radius: 4px;
  background: #fdf0e7; }
.caveat { margin: -6px 0 10px; color: var(--muted); }
.note.good { border-color: var(--good); background: #e6f5ef; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); gap: 12px;
  margin-top: 12px; }
.card { padding: 12px 16px; font-size: 14px; }
.card b { display: block; font-size: 26px; font-weight: 600; }
small { color: var(--muted); font-size: 12.5px; font-weight: 400; }
table { width: 100%; margin-top: 6px; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 4px 14px 4px 0; border-top: 1px solid var(--faint); text-align: left;
  vertical-align: top; overflow-wrap: break-word; }
thead th { border-top: 0; }
tbody th { width: 1%; padding-right: 32px; color: var(--muted); font-weight: 400;
  white-space: nowrap; }
.legend { display: flex; flex-wrap: wrap; gap: 0 18px; margin-bottom: 4px; font-size: 13px; }
.legend i { display: inline-block; width: 20px; margin-right: 6px; vertical-align: middle; }
.shares { display: flex; height: 10px; margin: 5px 0 3px; border-radius: 3px; overflow: hidden; }
@media print { body { background: white; } section { break-inside: avoid; } }
"""
)
