/* One filter step in one call from Python, through acados' custom-update hook.
 * The sizes come from step.h, which generate.py writes. */
#include <stdio.h>
#include <string.h>

#include "step.h"

/* Mirrored by Solver in solver.py. */
typedef struct {
    double state[STATES];
    double targets[HORIZON][INPUTS];
    double previous_input[INPUTS];
    double hover_target[HOVERS];
    double plan_state[STATES];
    double plan_inputs[HORIZON][INPUTS];
    double plan_hover[HOVERS];
} Exchange;

int custom_update_init_function(mpsf_solver_capsule *capsule) { return 0; }
int custom_update_terminate_function(mpsf_solver_capsule *capsule) { return 0; }

/* acados prints a line for each infeasible problem, which here is an ordinary event.
 * The caller holds Python's interpreter lock, so no two solves swap the stream at once. */
static int solve_quietly(mpsf_solver_capsule *capsule)
{
    static FILE *sink;
    FILE *original = stdout;
    if (sink || (sink = fopen("/dev/null", "we")))
        stdout = sink;
    int status = mpsf_acados_solve(capsule);
    stdout = original;
    return status;
}

int custom_update_function(mpsf_solver_capsule *capsule, double *data, int length)
{
    if (length * sizeof(double) != sizeof(Exchange))
        return -1;
    Exchange *exchange = (Exchange *) data;
    ocp_nlp_config *config = capsule->nlp_config;
    ocp_nlp_dims *dims = capsule->nlp_dims;

    /* Fixed at stage 0: the state and, with a rate term, the previous input. θ is free. */
    double fixed[STATES + INPUTS];
    memcpy(fixed, exchange->state, sizeof exchange->state);
    memcpy(fixed + STATES, exchange->previous_input, sizeof exchange->previous_input);
    ocp_nlp_constraints_model_set(config, dims, capsule->nlp_in, 0, "lbx", fixed);
    ocp_nlp_constraints_model_set(config, dims, capsule->nlp_in, 0, "ubx", fixed);

    /* The references of the cost: the target for the input, then zero for its rate. */
    double reference[2 * INPUTS] = {0};
    for (int stage = 0; stage < HORIZON; stage++) {
        memcpy(reference, exchange->targets[stage], sizeof exchange->targets[stage]);
        ocp_nlp_cost_model_set(config, dims, capsule->nlp_in, stage, "yref", reference);
    }
    ocp_nlp_cost_model_set(config, dims, capsule->nlp_in, HORIZON, "yref", exchange->hover_target);

    int status = solve_quietly(capsule);

    double start[MPSF_NX];
    ocp_nlp_out_get(config, dims, capsule->nlp_out, 0, "x", start);
    memcpy(exchange->plan_state, start, sizeof exchange->plan_state);
    memcpy(exchange->plan_hover, start + MPSF_NX - HOVERS, sizeof exchange->plan_hover);
    for (int stage = 0; stage < HORIZON; stage++)
        ocp_nlp_out_get(config, dims, capsule->nlp_out, stage, "u", exchange->plan_inputs[stage]);
    return status;
}
