// The state machine of a shadow cell, with one copy for each level: local, global and inner.
//
// A cell is one word: a state, the tag of a site, an owner and, but for the global level, a count
// of barriers. `me` is such a word without a state. `second` is the cell's second word. It holds
// the access that was displaced last or, where barriers order global memory, the inner cell: the
// global cell then compares groups, and the inner one the work-items of the group that owns it.

#define $LEVEL_PARAMETERS \
    volatile $cells uint *cell, volatile $cells uint *second, uint me, uint inner, uint act, \
    volatile $data uchar *data, uint shift, uint value, volatile __global uint *records, ulong item
#define $LEVEL_ARGUMENTS cell, second, me, inner, act, data, shift, value, records, item

KR_INLINE uint $level_state(uint seen, uint me)
{
    return (seen ^ me) & $LEVEL_EPOCH ? KR_EMPTY : seen & 7;
}

// The word after an access, or KR_CONFLICT.
KR_INLINE uint $level_next(uint seen, uint me, uint act)
{
    uint state = $level_state(seen, me);
    uint mine = me | (act >= KR_KEPT ? $LEVEL_KNOWN : seen & $LEVEL_KNOWN);
    if (state == KR_EMPTY)
        return mine | act;
    if (!((seen ^ me) & ($LEVEL_OWNER | KR_SHARED))) {
        uint own = kr_after_own(state, act);
        return own == state ? seen : mine | own;
    }
    uint shared = kr_after_other(state, act);
    return !shared ? KR_CONFLICT : shared == state && seen & KR_SHARED ? seen : mine | shared | KR_SHARED;
}

// Tells a harmless conflict from a harmful one, and returns the next word.
KR_INLINE uint $level_judge(uint seen, __private uint4 *fault, $LEVEL_PARAMETERS)
{
    uint state = seen & 7;
    uint next = seen;
    uint kind = KR_HARMFUL;
    bool is_owner = !((seen ^ me) & $LEVEL_OWNER);

    // Whoever wrote the common value may read it back. A cell has room for one such writer, and a
    // lossy table remembers the others.
    uint writer = kr_fold(me & $LEVEL_EPOCH, item);
    uint index = (uintptr_t)cell / 4;
    volatile __global uint *memo = records + KR_LOG_WRITERS + (writer + index) % KR_WRITERS;
    uint print = kr_mix(writer ^ index) | 1;

    if (state <= KR_KEPT && act <= KR_KEPT) {
        kind = KR_BENIGN;
        next = (state < act ? me | $LEVEL_KNOWN | act : seen) | KR_SHARED;
    } else if (state == KR_CHANGED && act == KR_KEPT) {
        kind = KR_BENIGN;
        next = seen | KR_SHARED;
        *memo = print;
    } else if (state == KR_CHANGED && act <= KR_READ && seen & KR_SHARED) {
        uint recalled = *memo;
        kind = is_owner || recalled == print ? KR_BENIGN : recalled || $LEVEL_NESTS ? KR_UNDECIDED : KR_HARMFUL;
    } else if (state == KR_PENDING && (act == KR_KEPT || act == KR_CHANGED)) {
        kind = KR_UNDECIDED;
    } else if (state < KR_CHANGED && act >= KR_CHANGED && !$LEVEL_NESTS) {
        next = me | $LEVEL_KNOWN | KR_MIXED;
    }

    uint displaced = $LEVEL_DISPLACES ? *second : 0;
    uint other = (is_owner ? displaced : seen) >> 4 & $LEVEL_TAG;
    *fault = (uint4)(KR_RACE(kind, is_owner, act, $LEVEL_NUMBER, other), seen, displaced, value);
    return next;
}

// One attempt at an access, which returns 0 if it must be made again. A first attempt leaves
// conflicts alone, and only the last one gives up waiting for a pending write.
KR_INLINE uint $level_attempt(bool is_first, bool is_last, __private uint4 *fault, $LEVEL_PARAMETERS)
{
    uint seen = *cell;
    uint state = $level_state(seen, me);
    bool writes = act == KR_CHANGED;
    if (writes) {
        if (state == KR_PENDING && !is_last)
            return 0;
        KR_ORDER();
        uint old = shift == 2 ? *(volatile $data uint *)data : shift == 1 ? *(volatile $data ushort *)data : *data;
        // What local memory holds before its first write is chance, so that write is a change.
        if (old == value && !(~seen & $LEVEL_KNOWN))
            act = KR_KEPT;
    }

    uint next = $level_next(seen, me, act);
    if (next == KR_CONFLICT) {
        if (is_first)
            return 0;
        next = $level_judge(seen, fault, $LEVEL_ARGUMENTS);
    }

    bool locks = state == KR_EMPTY && act == KR_CHANGED;
    if (next != seen) {
        bool shares = next & ~seen & KR_SHARED;
        bool mixes = (next & 7) == KR_MIXED && (act == KR_ATOMIC || state == KR_ATOMIC);
        if ($LEVEL_DISPLACES && state != KR_EMPTY && (shares || mixes))
            *second = (next ^ seen) == KR_SHARED ? me | act : seen;
        if (!$LEVEL_SWAP(cell, seen, locks ? next | KR_PENDING : next))
            return 0;
    }

#if $LEVEL_NESTS
    if (inner != KR_NOBODY && !((next ^ me) & $LEVEL_OWNER) && (!(next & KR_SHARED) || (next & 7) == KR_CHANGED)) {
        uint4 within = kr_inner_access(second, second, inner, 0, writes ? KR_CHANGED : act, data, shift, value, records, item);
        if (kr_is_worse(within, *fault))
            *fault = within;
    }
#endif

    if (writes) {
        if (shift == 2)
            *(volatile $data uint *)data = value;
        else if (shift == 1)
            *(volatile $data ushort *)data = value;
        else
            *data = value;
    }
    if (locks) {
        KR_ORDER();
        *cell = next;
        // Always 1, but a compiler that knew so could move the unlocking behind the wait of another
        // work-item that runs in lock-step with this one.
        return *cell != KR_CONFLICT;
    }
    return 1;
}

KR_COLD uint4 $level_persist($LEVEL_PARAMETERS)
{
    uint4 fault = 0;
    uint tries = 0;
    while (!$level_attempt(false, tries >= KR_PATIENCE, &fault, $LEVEL_ARGUMENTS))
        tries++;
    return fault;
}

// Notes an access, and returns its fault. A write is passed as KR_CHANGED, and is also carried out.
// An update such as `+=` is KR_MIXED, or KR_READ if it changes nothing.
KR_INLINE uint4 $level_access($LEVEL_PARAMETERS)
{
    uint4 fault = 0;
#if KR_HAS_CALLS
    if (act != KR_CHANGED && ((*cell ^ me) & ($LEVEL_EPOCH | 15)) == (KR_SHARED | act))
        return fault;
    if (!KR_RARELY(!$level_attempt(true, false, &fault, $LEVEL_ARGUMENTS)))
        return fault;
#endif
    return $level_persist($LEVEL_ARGUMENTS);
}
