package topology

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// A family is a generator as users name it.
type family struct {
	form  string // how it is written
	needs string // what valid accepts
	valid func(a, b int) bool
	size  func(a, b int64) (nodes, links int64)
	build func(a, b int, rng *rand.Rand) *Graph
}

var families = []family{
	{
		form: "path:N", needs: "N ≥ 1",
		valid: func(n, _ int) bool { return n >= 1 },
		size:  func(n, _ int64) (int64, int64) { return n, n - 1 },
		build: func(n, _ int, _ *rand.Rand) *Graph { return Path(n) },
	},
	{
		form: "ring:N", needs: "N ≥ 3",
		valid: func(n, _ int) bool { return n >= 3 },
		size:  func(n, _ int64) (int64, int64) { return n, n },
		build: func(n, _ int, _ *rand.Rand) *Graph { return Ring(n) },
	},
	{
		form: "grid:ROWSxCOLUMNS", needs: "at least one row and one column",
		valid: func(rows, columns int) bool { return rows >= 1 && columns >= 1 },
		size:  func(rows, columns int64) (int64, int64) { return rows * columns, 2*rows*columns - rows - columns },
		build: func(rows, columns int, _ *rand.Rand) *Graph { return Grid(rows, columns) },
	},
	{
		form: "complete:N", needs: "N ≥ 1",
		valid: func(n, _ int) bool { return n >= 1 },
		size:  func(n, _ int64) (int64, int64) { return n, n * (n - 1) / 2 },
		build: func(n, _ int, _ *rand.Rand) *Graph { return Complete(n) },
	},
	{
		form: "random:N,LINKS", needs: "N ≥ 1 and N−1 ≤ LINKS ≤ N(N−1)/2",
		valid: func(n, m int) bool { return n >= 1 && n-1 <= m && int64(m) <= int64(n)*int64(n-1)/2 },
		size:  func(n, m int64) (int64, int64) { return n, m },
		build: Random,
	},
	{
		form: "fatring:N,DIAMETER", needs: "DIAMETER ≥ 2 and N ≥ 2×DIAMETER",
		valid: func(n, diameter int) bool { return diameter >= 2 && n/2 >= diameter },
		size:  func(n, diameter int64) (int64, int64) { return n, 2 * (n - diameter) },
		build: func(n, diameter int, _ *rand.Rand) *Graph { return FatRing(n, diameter) },
	},
	{
		form: "twins:N,M", needs: "6 ≤ N ≤ M ≤ N²",
		valid: func(n, m int) bool { return n >= 6 && n <= m && int64(m) <= int64(n)*int64(n) },
		size: func(n, m int64) (int64, int64) {
			half := (n + 1) / 2
			return 2 * half, half * (min(2*int64(twinsReach(int(n), int(m))), half-1) + 1)
		},
		build: func(n, m int, _ *rand.Rand) *Graph { return Twins(n, m) },
	},
	{
		form: "halves:N,STRETCH", needs: "even numbers with 4 ≤ STRETCH ≤ N",
		valid: func(n, stretch int) bool { return n%2 == 0 && stretch%2 == 0 && 4 <= stretch && stretch <= n },
		size: func(n, stretch int64) (int64, int64) {
			if stretch == 4 {
				return n, n * (n - 1) / 2
			}
			return n, n*n/4 + n - 2
		},
		build: func(n, stretch int, _ *rand.Rand) *Graph { return Halves(n, stretch) },
	},
}

// Forms lists the ways to name a generated graph, such as "ring:N".
func Forms() []string {
	forms := make([]string, len(families))
	for i, f := range families {
		forms[i] = f.form
	}
	return forms
}

// Generate builds the graph that spec names, such as "ring:12" or "grid:3x4".
func Generate(spec string, rng *rand.Rand) (*Graph, error) {
	name, sizes, _ := strings.Cut(strings.ToLower(strings.TrimSpace(spec)), ":")
	for _, f := range families {
		if !strings.HasPrefix(f.form, name+":") {
			continue
		}
		g, err := f.generate(sizes, rng)
		if err != nil {
			return nil, fmt.Errorf("graph %q: %w", spec, err)
		}
		return g, nil
	}
	return nil, fmt.Errorf("unknown graph %q; use one of %s", spec, strings.Join(Forms(), " "))
}

func (f family) generate(sizes string, rng *rand.Rand) (*Graph, error) {
	fields := strings.Split(strings.ReplaceAll(sizes, "x", ","), ",")
	if pair := !strings.HasSuffix(f.form, ":N"); len(fields) > 2 || pair != (len(fields) == 2) {
		return nil, fmt.Errorf("write it as %s", f.form)
	}
	var numbers [2]int
	for i, field := range fields {
		// A number past 30 bits reads as the greatest, which the limits refuse.
		number, err := strconv.ParseUint(strings.TrimSpace(field), 10, 30)
		if err != nil && number == 0 {
			return nil, fmt.Errorf("write it as %s, with whole numbers", f.form)
		}
		numbers[i] = int(number)
	}
	a, b := numbers[0], numbers[1]
	if !f.valid(a, b) {
		return nil, fmt.Errorf("%s needs %s", f.form, f.needs)
	}
	switch nodes, links := f.size(int64(a), int64(b)); {
	case nodes > MaxNodes:
		return nil, errTooManyNodes
	case links > MaxLinks:
		return nil, errTooManyLinks
	}
	return f.build(a, b, rng), nil
}
