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
    BankKernelFor<1>::run,
    BankKernelFor<2>::run,
    BankKernelFor<kLanes>::run,
    all_finite,
    decode,
    encode,
    fir,
    multiply_add_spectra,
};

}  // namespace rtfilter
