// Moves each value to its place. Two values with one place would race.
kernel void reorder(global const float *values, global const uint *places, global float *ordered)
{
    size_t i = get_global_id(0);
    ordered[places[i]] = values[i];
}
