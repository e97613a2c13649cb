// What the processor can do. __builtin_cpu_supports would need a library that clang-cl does not link.
#pragma once

namespace lagfactor {

// Each is true if the processor has all that the variant is compiled for, and the system saves its registers.
struct X86Features {
  bool avx2, avx512, amx;
};

// Makes no system call. All false on other processors.
X86Features x86_features();

}  // namespace lagfactor
