/* result = matrix·vector, for a matrix of which each column has only one stretch that is not zero. */
#include <string.h>

/* Mirrored by _Stretches in products.py. */
typedef struct {
    int rows, columns;
    const int *starts, *ends; /* [columns]: of its stretch */
    const int *order;         /* [rows]: where each row belongs in the result */
    const double *entries;    /* the stretches, one after another */
    double *result;
} Stretches;

WIDE void multiply(const Stretches *matrix, const double *vector)
{
    double sums[matrix->rows];
    memset(sums, 0, sizeof sums);
    const double *entries = matrix->entries;
    for (int column = 0; column < matrix->columns; column++)
        for (int row = matrix->starts[column]; row < matrix->ends[column]; row++)
            sums[row] += *entries++ * vector[column];
    for (int row = 0; row < matrix->rows; row++)
        matrix->result[matrix->order[row]] = sums[row];
}
