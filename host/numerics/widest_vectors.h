// Runs a loop with AVX2 where the processor has it. The results are the same to the last bit.
#pragma once

namespace photorig {
namespace widest_vectors {

template <auto kLoop, class... Arguments>
[[gnu::noinline]] auto plain(Arguments... arguments) {
  return kLoop(arguments...);
}

#ifdef __x86_64__
template <auto kLoop, class... Arguments>
[[gnu::target("avx2")]] auto with_avx2(Arguments... arguments) {
  return kLoop(arguments...);
}
#endif

}  // namespace widest_vectors

// `kLoop` must be always_inline, so that it is compiled once for each kind of processor.
template <auto kLoop, class... Arguments>
auto in_widest_vectors(Arguments... arguments) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return widest_vectors::with_avx2<kLoop>(arguments...);
#endif
  return widest_vectors::plain<kLoop>(arguments...);
}

}  // namespace photorig
