// Faulty: a barrier ends each run, where every exchange needs one.
#define WIDTH 64

kernel __attribute__((reqd_work_group_size(WIDTH, 1, 1)))
void bitonic_sort(global uint *data)
{
    local uint keys[WIDTH];
    uint id = get_local_id(0);
    keys[id] = data[get_global_id(0)];
    barrier(CLK_LOCAL_MEM_FENCE);

    for (uint run = 2; run <= WIDTH; run *= 2) {
        for (uint distance = run / 2; distance > 0; distance /= 2) {
            uint partner = id ^ distance;
            if (partner > id) {
                uint low = min(keys[id], keys[partner]), high = max(keys[id], keys[partner]);
                bool ascending = (id & run) == 0;
                keys[id] = ascending ? low : high;
                keys[partner] = ascending ? high : low;
            }
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    data[get_global_id(0)] = keys[id];
}
