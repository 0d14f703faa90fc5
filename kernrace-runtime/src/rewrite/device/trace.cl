// Barrier states. A group has a count, then for each barrier: the site, the flags, two words of
// digest, a bit for each work-item that arrived and, on request, the bytes of local memory.

// Rusticl cannot step a pointer to bytes that was cast from a struct which starts with one.
#define KR_BYTE(object, i) (*(__local uchar *)((uintptr_t)(object) + (i)))

// The record of the barrier that comes next, or null if there is no room for it.
KR_INLINE __global uint *kr_state(KR_SELF)
{
    ulong group = kr->item >> KR_LID_BITS;
    if (group >= KR_TRACE_GROUPS || kr->barriers >= KR_TRACE_BARRIERS)
        return 0;
    return kr->trace + group * (1 + KR_TRACE_BARRIERS * KR_TRACE_WORDS) + 1 + kr->barriers * KR_TRACE_WORDS;
}

KR_INLINE void kr_arrive(KR_SELF, uint site, uint flags)
{
    __global uint *state = kr_state(kr);
    if (state && !kr->skip) {
        state[0] = site;
        state[1] = (flags & CLK_LOCAL_MEM_FENCE ? 1 : 0) | (flags & CLK_GLOBAL_MEM_FENCE ? 2 : 0);
        atomic_or(state + 4 + kr->lid / 32, 1u << kr->lid % 32);
    }
}

// Adds this work-item's share of an object, which starts at `position` of the group's local memory.
KR_INLINE void kr_capture(KR_SELF, __global uint *state, __local uchar *object, uint bytes, uint position)
{
    __global uchar *contents = (__global uchar *)(state + 4 + (kr->size + 31) / 32);
    uint low = 0, high = 0;
    KR_SHARE(i, bytes) {
        uint term = (position + i) << 8 | KR_BYTE(object, i);
        low += kr_mix(term);
        high += kr_mix(~term);
        if (KR_TRACES_CONTENTS)
            contents[position + i] = term;
    }
    atomic_add(state + 2, low);
    atomic_add(state + 3, high);
}

// Must stand between two barriers.
KR_INLINE void kr_snapshot(KR_SELF)
{
    __global uint *state = kr_state(kr);
    uint position = 0;
#define KR_LOCAL_OBJECT(object, bytes) kr_capture(kr, state, object, bytes, position), position += bytes;
    if (state) {
        KR_LOCAL_OBJECTS
    }
#undef KR_LOCAL_OBJECT
    kr->barriers += kr->barriers != ~0u;
    ulong group = kr->item >> KR_LID_BITS;
    if (kr->lid == 0 && group < KR_TRACE_GROUPS)
        kr->trace[group * (1 + KR_TRACE_BARRIERS * KR_TRACE_WORDS)] = kr->barriers;
}

// Local memory starts with any content, which would make digests differ from run to run.
KR_INLINE void kr_clear_local_memory(KR_SELF)
{
#define KR_LOCAL_OBJECT(object, bytes) KR_SHARE(i, bytes) KR_BYTE(object, i) = 0;
    KR_LOCAL_OBJECTS
#undef KR_LOCAL_OBJECT
}
