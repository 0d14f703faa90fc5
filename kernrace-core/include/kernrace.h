/* kernrace.h: makes kernrace's annotations vanish for an OpenCL driver.
 *
 * kernrace defines __KERNRACE__ and knows the annotations itself. It also finds this header with no
 * include path; a driver needs a copy, or -I with this folder.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef KERNRACE_H
#define KERNRACE_H
#ifndef __KERNRACE__

/* In a kernel, what its launches satisfy. In a helper, what its callers must ensure. */
#define __requires(condition) ((void)0)
/* Taken on trust from here on. */
#define __assume(condition) ((void)0)
/* To be proved. */
#define __assert(condition) ((void)0)

#define __implies(premise, conclusion) (!(premise) || (conclusion))
#define __ite(condition, then, otherwise) ((condition) ? (then) : (otherwise))

/* GPUVerify's hints, which kernrace ignores too. */
#define __invariant(condition) ((void)0)
#define __global_invariant(condition) ((void)0)
#define __candidate_invariant(condition) ((void)0)
#define __function_wide_invariant(condition) ((void)0)
#define __ensures(condition) ((void)0)

#endif
#endif
