// Bulk-shared data: two threads relax halves of one grid and meet at a barrier.
// Usage: heat_stencil [sweeps]
#include <barrier>
#include <cstdio>
#include <cstdlib>
#include <thread>

constexpr int side = 256;
static double grids[2][side][side];
static std::barrier sweep_done(2);

static void relax(int first_row, int end_row, int sweeps) {
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        const auto& from = grids[sweep % 2];
        auto& to = grids[1 - sweep % 2];
        for (int y = first_row; y < end_row; ++y)
            for (int x = 1; x < side - 1; ++x)
                to[y][x] = (from[y - 1][x] + from[y + 1][x] + from[y][x - 1] + from[y][x + 1]) / 4;
        sweep_done.arrive_and_wait();
    }
}

int main(int argc, char** argv) {
    const int sweeps = argc > 1 ? std::atoi(argv[1]) : 100;
    for (auto& grid : grids)
        for (double& cell : grid[0])
            cell = 100;
    {
        const std::jthread top(relax, 1, side / 2, sweeps);
        const std::jthread bottom(relax, side / 2, side - 1, sweeps);
    }
    double heat = 0;
    for (const auto& row : grids[sweeps % 2])
        for (const double cell : row)
            heat += cell;
    std::printf("%.3f\n", heat);
}
