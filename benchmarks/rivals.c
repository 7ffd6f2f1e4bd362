/* Loops that only stream a kernel's bytes, and a caller that passes one configuration at a time. */
#include <stddef.h>

typedef int kernel(size_t count, const double *first, const double *second, double *output);

/* One number from a cache line brings in all of it, so a few columns may go unread. */
static inline int stream(size_t count, const double *restrict first, const double *restrict second,
                         double *restrict output, int first_width, int second_width, int width)
{
    for (; count; count--, first += first_width, second += second_width, output += width) {
        if (second_width == width) {
            for (int k = 0; k < first_width; k++)
                output[k] = first[k] + second[k];
            for (int k = first_width; k < width; k++)
                output[k] = -second[k];
        } else if (second_width) {
            for (int k = 0; k < width; k++)
                output[k] = second[k] + second[k + (second_width - width) / 2] + second[k + second_width - width];
        } else {
            for (int k = 0; k < width; k++)
                output[k] = first[0] + first[first_width - 1];
        }
    }
    return 0;
}

#define STREAM(a, b, c)                                                                            \
    int stream_##a##_##b##_##c(size_t count, const double *first, const double *second, double *output) \
    {                                                                                              \
        return stream(count, first, second, output, a, b, c);                                      \
    }

STREAM(9, 36, 36)
STREAM(9, 72, 72)
STREAM(9, 0, 36)
STREAM(9, 0, 1296)
STREAM(0, 36, 11)

void repeat(kernel *function, size_t times, size_t count, const double *r, const double *values, double *phi)
{
    while (times--)
        function(count, r, values, phi);
}

void one_at_a_time(kernel *transform, size_t count, const double *r, const double *values, double *phi)
{
    for (size_t n = 0; n < count; n++)
        transform(1, r + 9 * n, values + 36 * n, phi + 36 * n);
}
