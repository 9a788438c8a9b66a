#include "kernels/kernels.h"

#include "kernels/bank.h"
#include "kernels/convert.h"
#include "kernels/convolution.h"

#define JOIN_NOW(a, b) a##b
#define JOIN(a, b) JOIN_NOW(a, b)
#define QUOTE_NOW(a) #a
#define QUOTE(a) QUOTE_NOW(a)

namespace rtfilter {

extern const Kernels JOIN(kernels_, KERNEL_NAME) = {
    QUOTE(KERNEL_NAME),
    kLanes,
    bank_kernel,
    all_finite,
    decode,
    encode,
    copy_columns<>,
    fir,
    multiply_add_spectra,
};

}  // namespace rtfilter
