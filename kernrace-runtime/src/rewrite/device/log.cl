// The log, which the host reads after the launch. `launch/log.rs` decodes it.

#define KR_INLINE static inline __attribute__((always_inline))
#define KR_COLD static __attribute__((noinline, cold))
#define KR_RARELY(condition) __builtin_expect(!!(condition), 0)
#define KR_FENCES (CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)

// A fault is a `uint4`: its kind or 0, then three details. Above the four bits of its kind, a race has
// a bit for a cell that names this very work-item, the access, the level and the other site's tag.
#define KR_FAULT(kind) ((uint4)(kind, 0, 0, 0))
#define KR_RACE(kind, is_owner, act, level, other) ((kind) | (is_owner) << 4 | (act) << 5 | (level) << 8 | (other) << 10)

KR_INLINE bool kr_is_worse(uint4 fault, uint4 than)
{
    return (fault.x & 15) > (than.x & 15);
}

// Appends a record, unless its site has one of this kind against the same other site. `place` is a
// site and an object, and `at` a byte offset in that object. Some drivers compile a copy of this for
// every site, and take long over each access in it.
KR_COLD void kr_record(volatile __global uint *records, ulong item, uint place, ulong at, uint4 fault)
{
    volatile __global uint *reported = records + KR_LOG_REPORTED + (place & 0xffff) * KR_TAGS + (fault.x >> 10);
    uint bit = 1u << (fault.x & 31);
    if (!(*reported & bit) && !(atomic_or(reported, bit) & bit)) {
        uint slot = atomic_inc(records);
        if (slot < KR_CAPACITY) {
            volatile __global ulong *record = (volatile __global ulong *)(records + KR_LOG_RECORDS) + 4 * slot;
            record[0] = item << 10 | (fault.x & 1023);
            record[1] = at;
            record[2] = upsample(fault.y, place);
            record[3] = upsample(fault.w, fault.z);
        }
    }
}

KR_INLINE uint kr_mix(uint x)
{
    x = (x ^ x >> 16) * 0x85ebca6bu;
    x = (x ^ x >> 13) * 0xc2b2ae35u;
    return x ^ x >> 16;
}

KR_INLINE uint kr_fold(uint hash, ulong value)
{
    return kr_mix(kr_mix(hash + (uint)value) + (uint)(value >> 32));
}

// What a cell remembers of the accesses in one barrier interval. These also name the accesses.
#define KR_EMPTY 0u
#define KR_PEEKED 1u  // loaded atomically
#define KR_READ 2u
#define KR_KEPT 3u    // written with the value that it had
#define KR_ATOMIC 4u
#define KR_CHANGED 5u // written with one new value, and nobody relied on the old one
#define KR_MIXED 6u   // any access by another would be harmful
#define KR_PENDING 7u // as KR_CHANGED, but the new value is not in memory yet
#define KR_SHARED 8u  // more than one owner took part
#define KR_CONFLICT (~0u)
#define KR_NOBODY (~0u)

// The state after an access by the cell's only owner: one hex digit for each state before.
KR_INLINE uint kr_after_own(uint state, uint act)
{
    uint row = act == KR_PEEKED ? 0x76543210u
             : act == KR_READ   ? 0x76563220u
             : act == KR_KEPT   ? 0x76563330u
             : act == KR_ATOMIC ? 0x76646640u
                                : 0x76666660u;
    return row >> 4 * state & 7;
}

// The same for an access by another, with 0 for a conflict.
KR_INLINE uint kr_after_other(uint state, uint act)
{
    uint row = act == KR_PEEKED ? 0x40210u : act == KR_READ ? 0x220u : act == KR_ATOMIC ? 0x40040u : 0;
    return row >> 4 * state & 7;
}
