/* Calls every kernel on every instruction set, for counts 0 to 33 in buffers of the exact size, and
 * compares each row with the plain path's. The test writes kernels.inc from the header. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <pyshapes.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

struct kernel {
    const char *name;
    int (*unary)(size_t, const double *, double *);
    int (*binary)(size_t, const double *, const double *, double *);
    size_t dimensions; /* 0 unless the first array holds positions */
    size_t first, second, output;
};

static const struct kernel kernels[] = {
#include "kernels.inc"
};
static const char *const sets[] = {"plain", "baseline", "avx2", "avx512"};
static const struct kernel *kernel;

static void fail(const char *condition, int line)
{
    fprintf(stderr, "line %d, %s on %s: %s\n", line, kernel->name, pyshapes_instruction_set(), condition);
    exit(1);
}

static int call(size_t count, const double *first, const double *second, double *output)
{
    return kernel->unary ? kernel->unary(count, first, output) : kernel->binary(count, first, second, output);
}

/* Eight bytes off the alignment of any vector, and ending where the allocation does. */
static double *numbers(size_t rows, size_t width, size_t dimensions)
{
    double *array = (double *)malloc((rows * width + 1) * sizeof(double)) + 1;
    for (size_t n = 0; n < rows * width; n++)
        array[n] = dimensions ? (double)(n % width / dimensions) + (double)(n * n % 97) / 200
                              : (double)(n * n % 101) / 50 - 0.99;
    return array;
}

static void exercise(size_t count, const double *expected)
{
    double *first = numbers(count, kernel->first, kernel->dimensions);
    double *second = numbers(count, kernel->second, 0), *output = numbers(count, kernel->output, 0);
    feclearexcept(FE_ALL_EXCEPT);
    REQUIRE(call(count, first, second, output) == PYSHAPES_SUCCESS);
    REQUIRE(!fetestexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW));
    double largest = 0;
    for (size_t n = 0; n < count * kernel->output; n++)
        largest = fmax(largest, fabs(expected[n]));
    for (size_t n = 0; n < count * kernel->output; n++)
        REQUIRE(fabs(output[n] - expected[n]) <= 1e-8 * largest);

    if (count && kernel->dimensions && strstr(kernel->name, "_transform") && !strstr(kernel->name, "inverse")) {
        first[kernel->dimensions] = first[0];
        REQUIRE(call(count, first, second, output) == PYSHAPES_UNDETERMINED);
        REQUIRE(isnan(output[0]));
        REQUIRE(!fetestexcept(FE_DIVBYZERO | FE_INVALID));
    }
    if (count) {
        REQUIRE(call(count, first, second, first) == PYSHAPES_OVERLAP);
        REQUIRE(call(count, NULL, second, output) == PYSHAPES_NULL_POINTER);
        REQUIRE(call((size_t)-1, first, second, output) == PYSHAPES_TOO_LARGE);
    }
    free(first - 1);
    free(second - 1);
    free(output - 1);
}

int main(int argc, char **argv)
{
    /* The largest outputs get fewer counts, within this many numbers. */
    const size_t budget = argc > 1 ? (size_t)atol(argv[1]) : 50000;
    for (kernel = kernels; kernel < kernels + sizeof kernels / sizeof *kernels; kernel++) {
        const size_t affordable = budget / (kernel->first + kernel->output);
        const size_t most = affordable > 33 ? 33 : affordable + (kernel->output < 1000000);
        double *first = numbers(most, kernel->first, kernel->dimensions);
        double *second = numbers(most, kernel->second, 0), *expected = numbers(most, kernel->output, 0);
        REQUIRE(pyshapes_set_instruction_set("plain") == PYSHAPES_SUCCESS);
        REQUIRE(call(most, first, second, expected) == PYSHAPES_SUCCESS);
        for (int set = 0; set < 4; set++)
            if (pyshapes_set_instruction_set(sets[set]) == PYSHAPES_SUCCESS)
                for (size_t count = 0; count <= most; count++)
                    exercise(count, expected);
        free(first - 1);
        free(second - 1);
        free(expected - 1);
    }
    for (int set = 0; set < 4; set++)
        if (pyshapes_has_instruction_set(sets[set]))
            puts(sets[set]);
    return 0;
}
