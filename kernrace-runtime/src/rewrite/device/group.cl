// What a group does together: its start, its barriers and its end.

#if KR_HAS_LOCAL_CELLS
KR_COLD void kr_sweep(volatile KR_LOCAL_SPACE uint *cells, uint first, uint step, uint count, uint me)
{
    for (uint i = first; i < count; i += step) {
        uint seen = cells[i];
        if ((seen ^ me) & KR_LOCAL_EPOCH)
            atomic_cmpxchg(cells + i, seen, seen & KR_LOCAL_KNOWN);
    }
}
#endif

// Starts the next barrier interval in the address spaces that `flags` names.
KR_INLINE void kr_advance(KR_SELF, uint site, uint flags)
{
#if KR_HAS_LOCAL_CELLS
    if (flags & CLK_LOCAL_MEM_FENCE) {
        kr->local_me += KR_LOCAL_EPOCH & -KR_LOCAL_EPOCH;
        // The count wraps, so twice in each cycle the cells of earlier intervals are emptied.
        if (KR_RARELY(!(kr->local_me & KR_LOCAL_EPOCH & 0x7fffffff)))
            kr_sweep(kr->local_cells, kr->lid, kr->size, KR_LOCAL_CELLS, kr->local_me);
    }
#endif
#if KR_HAS_GLOBAL_CELLS && KR_GLOBAL_NESTS
    if (flags & CLK_GLOBAL_MEM_FENCE && kr->inner_me != KR_NOBODY) {
        kr->inner_me += KR_INNER_EPOCH & -KR_INNER_EPOCH;
        if (!(kr->inner_me & KR_INNER_EPOCH)) {
            kr->inner_me = KR_NOBODY;
            kr_note(kr, site, 0, KR_EXHAUSTED);
        }
    }
#endif
}

KR_INLINE void kr_barrier(KR_SELF, uint site, uint flags)
{
#if KR_TRACES
    kr_arrive(kr, site, flags);
#endif
#if KR_VOTES
    uint result = kr_meet(kr, site);
#else
    uint result = 1;
    barrier(KR_FENCES);
#endif
#if KR_COPIES
    if (result == 1)
        kr_check_copies(kr);
#endif
#if KR_TRACES
    if (result != 2)
        kr_snapshot(kr);
#endif
#if KR_COPIES || KR_TRACES
    barrier(KR_FENCES);
#endif
    if (result == 1)
        kr_advance(kr, site, flags);
}

KR_INLINE void kr_start(KR_SELF)
{
    ulong group = (get_group_id(2) * get_num_groups(1) + get_group_id(1)) * get_num_groups(0) + get_group_id(0);
    kr->lid = (get_local_id(2) * get_local_size(1) + get_local_id(1)) * get_local_size(0) + get_local_id(0);
    kr->size = get_local_size(0) * get_local_size(1) * get_local_size(2);
    kr->item = group << KR_LID_BITS | kr->lid;
    kr->local_me = kr->lid << KR_LOCAL_ID_SHIFT;
    kr->inner_me = kr->lid << KR_INNER_ID_SHIFT;
    kr->global_me = kr->item >> KR_DROPPED_BITS << KR_GLOBAL_ID_SHIFT;
    kr->skip = kr->zero = kr->lid & (uint)KR_NOTHING;
    kr->round = kr->barriers = kr->events = kr->copying = 0;
#if KR_HAS_LOCAL_CELLS
    if (KR_SPILLS)
        kr->local_cells += 2 * group * KR_LOCAL_CELLS;
    KR_SHARE(i, KR_LOCAL_CELLS)
        kr->local_cells[i] = 0;
#endif
#if KR_VOTES
    kr_open_votes(kr);
#endif
#if KR_TRACES
    kr_clear_local_memory(kr);
#endif
#if KR_HAS_LOCAL_CELLS || KR_VOTES || KR_TRACES
    barrier(KR_FENCES);
#endif
}

KR_INLINE void kr_finish(KR_SELF)
{
#if KR_VOTES
    barrier(KR_FENCES);
    kr_report_divergence(kr);
#endif
#if KR_COPIES
    if (kr->skip != KR_DEAD)
        kr_check_copies(kr);
#endif
#if KR_LIMITS_LOOPS
    // llvmpipe gives all loops of a work-item 65535 rounds together, then runs each just once.
    uint rounds = 0;
    while (rounds < 3 + kr->records[1])
        rounds++;
    if (rounds < 3)
        kr_note(kr, 0, 0, KR_LOOPS_CUT);
#endif
}
