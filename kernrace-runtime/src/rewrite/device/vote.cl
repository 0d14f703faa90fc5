// Votes, for kernels in which work-items might disagree about reaching a barrier.
//
// All work-items of a group pass through all code that holds a barrier, and those that the kernel
// sent elsewhere do nothing on the way. So every barrier that is executed is reached by all.

#define KR_DEAD (~0u)

// Words of `votes`. The first four are "yes" and "no" for even and odd rounds.
#define KR_VOTE_VALUE 4
#define KR_VOTE_SITE 5
#define KR_VOTE_PRESENT 6
#define KR_VOTE_ABSENT 7
#define KR_VOTE_COUNT 8
#define KR_VOTE_WORDS 9

KR_INLINE void kr_wake(KR_SELF, uint label)
{
    if ((kr->skip & 0xffff) == label)
        kr->skip = 0;
}

// Bit 0 says that some work-item voted yes, and bit 1 that some voted no.
KR_INLINE uint kr_vote(KR_SELF, bool yes)
{
    uint round = ++kr->round;
    volatile __local uint *ballot = kr->votes + 2 * (round & 1);
    ballot[!yes] = round;
    barrier(KR_FENCES);
    return (ballot[0] == round) | (ballot[1] == round) << 1;
}

// Ends the work of a group that disagrees. `kr_report_divergence` reads what is left here.
KR_INLINE void kr_diverge(KR_SELF, uint site, bool is_present)
{
    kr->votes[KR_VOTE_SITE] = site + 1;
    if (is_present) {
        atomic_min(kr->votes + KR_VOTE_PRESENT, kr->lid);
        atomic_inc(kr->votes + KR_VOTE_COUNT);
    } else {
        atomic_min(kr->votes + KR_VOTE_ABSENT, kr->lid << 16 | kr->skip >> 16);
    }
    kr->skip = KR_DEAD;
}

// Votes on a group-wide call. 1 says that all have reached it, 2 that none has, 3 that some have.
KR_INLINE uint kr_meet(KR_SELF, uint site)
{
    uint result = kr_vote(kr, !kr->skip);
    if (result == 3)
        kr_diverge(kr, site, !kr->skip);
    return result;
}

// Meets at a call whose arguments, hashed to `value`, must be the same for all.
KR_INLINE bool kr_agree(KR_SELF, uint site, uint value)
{
    if (kr->lid == 0)
        kr->votes[KR_VOTE_VALUE] = value;
    bool have_met = kr_meet(kr, site) == 1;
    bool agrees = !have_met || kr->votes[KR_VOTE_VALUE] == value;
    if (kr_vote(kr, agrees) == 3)
        kr_diverge(kr, site, agrees);
    return !kr->skip;
}

KR_INLINE void kr_open_votes(KR_SELF)
{
    KR_SHARE(word, KR_VOTE_WORDS)
        kr->votes[word] = word == KR_VOTE_PRESENT || word == KR_VOTE_ABSENT ? ~0u : 0;
}

KR_INLINE void kr_report_divergence(KR_SELF)
{
    if (kr->lid == 0 && kr->votes[KR_VOTE_SITE]) {
        uint4 fault = (uint4)(KR_DIVERGED, kr->votes[KR_VOTE_PRESENT], kr->votes[KR_VOTE_ABSENT], kr->votes[KR_VOTE_COUNT]);
        kr_report(kr, kr->votes[KR_VOTE_SITE] - 1, 0, fault);
    }
}
