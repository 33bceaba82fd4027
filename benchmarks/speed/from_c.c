/* Repeats one solve from C, by DISOPT's algorithm 6 or by NLopt's SLSQP, with no Python. */
#include <math.h>
#include <nlopt.h>
#include <string.h>

enum { MOST_VARIABLES = 8, MOST_CONSTRAINTS = 64 };

typedef void Funct(const int *n, const double *x, double *f, double *g);
typedef void Const(const int *n, const int *m, const double *x, double *c, double *dc);

void disopt_(Funct *, Const *, const int *n, const int *m, const int *nd, double *x,
             const double *eps, const int *iopt, const double *par, const double *p,
             const double *step, const int *nset, const double *sets, const int *ldset,
             const int *maxsol, double *f, double *c, double *xsol, int *info, int *iexit);

double repeat_disopt(int times, Funct *funct, Const *constraints, int n, int m, const double *start)
{
    const int zero = 0, one = 1, iopt[20] = {6};
    const double unused[10] = {0};
    double x[MOST_VARIABLES], eps[MOST_VARIABLES], xsol[MOST_VARIABLES], c[MOST_CONSTRAINTS];
    double f = NAN;
    int info[10], iexit = 0;
    for (int j = 0; j < n; j++)
        eps[j] = 1e-6;
    while (times--) {
        memcpy(x, start, sizeof(double) * n);
        disopt_(funct, constraints, &n, &m, &zero, x, eps, iopt, unused, unused, unused, &zero,
                unused, &one, &one, &f, c, xsol, info, &iexit);
    }
    return iexit == 1 ? f : NAN;
}

static double objective(unsigned size, const double *x, double *gradient, void *funct)
{
    int n = size;
    double f, spare[MOST_VARIABLES];
    ((Funct *)funct)(&n, x, &f, gradient ? gradient : spare);
    return f;
}

/* NLopt wants c <= 0, and the Jacobian by rows. */
static void negated(unsigned rows, double *c, unsigned size, const double *x, double *jacobian,
                    void *constraints)
{
    int n = size, m = rows;
    double dc[MOST_CONSTRAINTS * MOST_VARIABLES];
    ((Const *)constraints)(&n, &m, x, c, dc);
    for (int i = 0; i < m; i++) {
        c[i] = -c[i];
        for (int j = 0; jacobian && j < n; j++)
            jacobian[i * n + j] = -dc[i + j * m];
    }
}

/* The optimizer object is built once, outside the repeats. */
double repeat_nlopt(int times, Funct *funct, Const *constraints, int n, int m, const double *start)
{
    double x[MOST_VARIABLES], tolerances[MOST_CONSTRAINTS], f = NAN;
    for (int i = 0; i < m; i++)
        tolerances[i] = 1e-6;
    nlopt_opt solver = nlopt_create(NLOPT_LD_SLSQP, n);
    nlopt_set_min_objective(solver, objective, (void *)funct);
    nlopt_add_inequality_mconstraint(solver, m, negated, (void *)constraints, tolerances);
    nlopt_set_xtol_abs1(solver, 1e-6);
    nlopt_set_xtol_rel(solver, 1e-6);
    nlopt_set_maxeval(solver, 1000);
    while (times--) {
        memcpy(x, start, sizeof(double) * n);
        nlopt_optimize(solver, x, &f);
    }
    nlopt_destroy(solver);
    return f;
}
