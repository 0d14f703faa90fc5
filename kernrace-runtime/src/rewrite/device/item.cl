// What a work-item carries along, and its accesses.

typedef struct {
    volatile __global uint *records;
    __global const ulong *table;
    volatile __global uint *global_cells;
    volatile KR_LOCAL_SPACE uint *local_cells;
    volatile __local uint *votes;
    __local ulong *copies;
    __global uint *trace;
    ulong item;
    uint lid, size;
    // 0, but not provably the same for all. PoCL puts barriers of its own in loops that it takes for
    // uniform, and copies the rest of the kernel for each one that stands under a condition.
    uint zero;
    // The owner and the count of barriers at each level.
    uint local_me, global_me, inner_me;
    // 0 while the work-item runs. Else the label at which it resumes, below the site that sent it there.
    uint skip;
    uint round, barriers, events, copying;
    KR_OBJECT_FIELDS
} kr_item;

#define KR_SELF __private kr_item *kr

// This work-item's share of `count` things. PoCL miscompiles such a loop if it sees that `count` is 1.
#define KR_SHARE(i, count) for (uint i = kr->lid; i < (count) + kr->zero; i += kr->size)

KR_INLINE void kr_note(KR_SELF, uint place, ulong at, uint kind)
{
    kr_record(kr->records, kr->item, place, at, KR_FAULT(kind));
}

KR_INLINE void kr_reach(KR_SELF, uint site)
{
    if (!kr->records[KR_LOG_REACHED + site])
        kr->records[KR_LOG_REACHED + site] = 1;
}

KR_INLINE bool kr_fits(ulong at, ulong size, ulong bytes)
{
    return size <= bytes && at <= bytes - size;
}

// Keeps the worst fault of an access, with the offset of its cell.
KR_INLINE void kr_keep(__private uint4 *worst, __private ulong *where, uint4 fault, ulong at)
{
    if (KR_RARELY(kr_is_worse(fault, *worst)))
        *worst = fault, *where = at;
}

KR_INLINE void kr_report(KR_SELF, uint place, ulong at, uint4 fault)
{
    if (KR_RARELY(fault.x))
        kr_record(kr->records, kr->item, place, at, fault);
}

#if KR_HAS_LOCAL_CELLS
KR_INLINE uint4 kr_local(KR_SELF, uint act, uint tag, ulong index, __local uchar *data, uint shift, uint value)
{
    volatile KR_LOCAL_SPACE uint *cell = kr->local_cells + index;
    uint me = kr->local_me | (tag & KR_LOCAL_TAG) << 4;
    return kr_local_access(cell, cell + KR_LOCAL_CELLS, me, 0, act, data, shift, value, kr->records, kr->item);
}
#endif

#if KR_HAS_GLOBAL_CELLS
// An asynchronous copy acts for its whole group, so it has no inner cell.
KR_INLINE uint4 kr_global_as(KR_SELF, bool is_copy, uint act, uint tag, ulong index, __global uchar *data, uint shift,
                             uint value)
{
    volatile __global uint *cell = kr->global_cells + index;
    uint me = kr->global_me | (tag & KR_GLOBAL_TAG) << 4;
    uint inner = is_copy ? KR_NOBODY : kr->inner_me | (tag & KR_INNER_TAG) << 4;
    return kr_global_access(cell, cell + KR_GLOBAL_CELLS, me, inner, act, data, shift, value, kr->records, kr->item);
}

KR_INLINE uint4 kr_global(KR_SELF, uint act, uint tag, ulong index, __global uchar *data, uint shift, uint value)
{
    return kr_global_as(kr, false, act, tag, index, data, shift, value);
}
#endif
