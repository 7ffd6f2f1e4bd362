/* Simulated annealing over the orders of a routine's steps. Its model of a processor is crude: steps
 * are dispatched in order, wait in a window of limited size, and keep their values in few registers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 2048, SLOTS = 4, NONE = -1, NEVER = MOST };

struct step {
    int reads[SLOTS], writes[SLOTS]; /* distinct nodes, and then NONE */
    int instructions, latency;
    int overwrites; /* one of its arguments, as a fused multiply-add does */
    int temporaries;
};

enum { REGISTERS = 28, WINDOW = 50 }; /* with a few left for the compiler; steps that may wait */
static const double WIDTH = 5;       /* instructions dispatched in a cycle */
static const double FORWARDING = 9;  /* cycles from a store to a load of the same place */
static const double STORE = 1.3, OPERAND = 0.25; /* in instructions; an operand is a folded load */
static const double FOR_TRAFFIC = 0.3, FOR_WAITING = 0.03; /* what they add to the cost by themselves */
static const double HOTTEST = 0.5, COLDEST = 0.05;
enum { STORED_BONUS = 8 }; /* steps by which a value that needs no store may be needed sooner */

struct machine {
    int next_use[MOST], held[MOST], held_count;
    char is_held[MOST], is_stored[MOST];
    double ready[MOST], traffic;
};

static int is_among(const int *nodes, int node)
{
    for (int k = 0; k < SLOTS; k++)
        if (nodes[k] == node)
            return 1;
    return 0;
}

static void hold(struct machine *m, int node) { m->is_held[m->held[m->held_count++] = node] = 1; }

static void release(struct machine *m, int place)
{
    m->is_held[m->held[place]] = 0;
    m->held[place] = m->held[--m->held_count];
}

/* By Belady's rule: what is needed last leaves first. */
static void keep_at_most(struct machine *m, int count, const int *needed)
{
    while (m->held_count > count) {
        int last = NONE, latest = NONE;
        for (int place = 0; place < m->held_count; place++) {
            const int node = m->held[place], use = m->next_use[node] + STORED_BONUS * m->is_stored[node];
            if (use > latest && !is_among(needed, node))
                last = place, latest = use;
        }
        if (!m->is_stored[m->held[last]]) {
            m->is_stored[m->held[last]] = 1;
            m->ready[m->held[last]] += FORWARDING;
            m->traffic += STORE;
        }
        release(m, last);
    }
}

/* Gives the step its registers, and counts the traffic with the stack that this takes. */
static void allocate(struct machine *m, const struct step *step)
{
    int operand = NONE, freed = 0, written = 0;
    for (const int *node = step->reads; node < step->reads + SLOTS && *node != NONE; node++)
        if (!m->is_held[*node] && m->next_use[*node] > (operand == NONE ? NONE : m->next_use[operand]))
            operand = *node;
    for (const int *node = step->reads; node < step->reads + SLOTS && *node != NONE; node++)
        if (!m->is_held[*node]) {
            m->traffic += *node == operand ? OPERAND : 1;
            if (*node != operand) {
                keep_at_most(m, REGISTERS - 1, step->reads);
                hold(m, *node);
            }
        }
    for (int place = m->held_count - 1; place >= 0; place--)
        if (m->next_use[m->held[place]] == NEVER)
            release(m, place), freed++;
    m->traffic += step->overwrites && !freed;
    while (written < SLOTS && step->writes[written] != NONE)
        written++;
    keep_at_most(m, REGISTERS - written - step->temporaries, step->reads);
    while (written--)
        hold(m, step->writes[written]);
}

/* About the time of an order, in instructions. */
static double cost_of(const struct step *steps, int count, const int *order)
{
    static struct machine m;
    static int later_uses[MOST][SLOTS];
    static double issued[MOST];
    memset(&m, 0, sizeof m);
    for (int node = 0; node < MOST; node++)
        m.next_use[node] = NEVER, m.is_stored[node] = 1; /* a constant, unless a step writes it */
    for (int time = count - 1; time >= 0; time--) {
        const struct step *step = &steps[order[time]];
        for (int k = 0; k < SLOTS && step->reads[k] != NONE; k++) {
            later_uses[time][k] = m.next_use[step->reads[k]];
            m.next_use[step->reads[k]] = time;
        }
        for (int k = 0; k < SLOTS && step->writes[k] != NONE; k++)
            m.is_stored[step->writes[k]] = 0;
    }

    double clock = 0, waiting = 0;
    for (int time = 0; time < count; time++) {
        const struct step *step = &steps[order[time]];
        const double traffic = m.traffic;
        for (int k = 0; k < SLOTS && step->reads[k] != NONE; k++)
            m.next_use[step->reads[k]] = later_uses[time][k];
        allocate(&m, step);

        clock += (step->instructions + m.traffic - traffic) / WIDTH;
        clock = fmax(clock, time < WINDOW ? 0 : issued[time - WINDOW]);
        double start = clock;
        for (int k = 0; k < SLOTS && step->reads[k] != NONE; k++)
            start = fmax(start, m.ready[step->reads[k]]);
        for (int k = 0; k < SLOTS && step->writes[k] != NONE; k++)
            m.ready[step->writes[k]] = start + step->latency;
        issued[time] = fmax(start, time ? issued[time - 1] : 0);
        waiting += start - clock;
    }
    return WIDTH * clock + FOR_TRAFFIC * m.traffic + FOR_WAITING * waiting;
}

/* Moves a few steps past their neighbours, with those that must stay on their far side. */
static void shift_some(const struct step *steps, int count, const int *order, int *changed)
{
    static char is_moved[MOST];
    int moved[MOST], moved_count = 0, place = rand() % count;
    const int run = rand() % 3 ? 1 : 1 + rand() % (1 << rand() % 6);
    const int span = run + 1 + rand() % (2 << rand() % 8), way = rand() % 2 ? 1 : -1;
    memset(is_moved, 0, sizeof is_moved);
    memcpy(changed, order, count * sizeof *order);
    for (int seen = 0, from = place; seen < span && from >= 0 && from < count; seen++, from += way) {
        const struct step *step = &steps[order[from]];
        const int *behind = way > 0 ? step->reads : step->writes, *ahead = way > 0 ? step->writes : step->reads;
        int must_move = seen < run;
        for (int k = 0; k < SLOTS && behind[k] != NONE; k++)
            must_move |= is_moved[behind[k]];
        for (int k = 0; must_move && k < SLOTS && ahead[k] != NONE; k++)
            is_moved[ahead[k]] = 1;
        if (must_move)
            moved[moved_count++] = order[from];
        else
            changed[place] = order[from], place += way;
    }
    for (int k = 0; k < moved_count; k++, place += way)
        changed[place] = moved[k];
}

/* Improves `order`, and returns its cost. */
double anneal(const struct step *steps, int count, int *order, int moves, unsigned seed)
{
    static int changed[MOST];
    double cost = cost_of(steps, count, order);
    srand(seed);
    for (int move = 0; move < moves; move++) {
        const double temperature = HOTTEST * pow(COLDEST / HOTTEST, (double)move / moves);
        shift_some(steps, count, order, changed);
        const double new_cost = cost_of(steps, count, changed);
        if (exp((cost - new_cost) / temperature) * RAND_MAX > rand()) {
            cost = new_cost;
            memcpy(order, changed, count * sizeof *order);
        }
    }
    return cost;
}
