import os
import subprocess
import sys
from pathlib import Path

LIBRARIES = ("acados.so", "blasfeo.so", "hpipm.so", "qpOASES_e.so.3.1", "casadi.so.3.7")
EXAMPLE = Path(__file__).parents[2] / "examples" / "drone_filter.py"


def test_a_solver_is_built_and_run_past_a_labs_own_acados(tmp_path):
    for name in LIBRARIES:
        (tmp_path / f"lib{name}").write_text("the wrong library")
    (tmp_path / "acados_template.py").write_text("raise SystemExit('the wrong acados')")
    environment = os.environ | dict.fromkeys(("ACADOS_SOURCE_DIR", "XDG_CACHE_HOME"), str(tmp_path))
    for name in ("PYTHONPATH", "LD_LIBRARY_PATH"):
        environment[name] = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get(name)]))
    done = subprocess.run([sys.executable, EXAMPLE], env=environment, capture_output=True)
    assert done.stdout == b"CORRECTED True\n", done.stderr
