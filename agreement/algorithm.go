package agreement

import (
	"fmt"
	"strings"
)

// An Algorithm is a rule for what to send and when to decide. Below, n is the
// number of nodes, m the number of links and λ the stretch.
type Algorithm uint8

const (
	// Gap decides by round λ+1, with frames of at most n names. On a full mesh
	// whose nodes are given their Neighbors it decides in round 1.
	Gap Algorithm = iota
	// Fast decides in round Bound, with frames of one value. It promises
	// agreement only if Bound is at least λ.
	Fast
	// SM (short messages) decides by round 2n-1, with frames of one value and
	// one name.
	SM
	// LM (linear messages) halts by round (λ+2)³, with frames like Gap's.
	LM
	// ES (early stopping) halts by round λ+2, with frames of up to m links.
	ES
	// OL (optimized links) halts by round 2nm+2 and uses fewer than 2n links
	// at a time. It needs Neighbors.
	OL
)

var algorithmNames = [...]string{Gap: "gap", Fast: "fast", SM: "sm", LM: "lm", ES: "es", OL: "ol"}

// Algorithms returns every algorithm, the default first.
func Algorithms() []Algorithm { return []Algorithm{Gap, Fast, SM, LM, ES, OL} }

// String returns the algorithm's name in lower case.
func (a Algorithm) String() string {
	if !a.known() {
		return fmt.Sprintf("Algorithm(%d)", uint8(a))
	}
	return algorithmNames[a]
}

// ParseAlgorithm returns the algorithm of that name, in any case.
func ParseAlgorithm(name string) (Algorithm, error) {
	for _, a := range Algorithms() {
		if strings.EqualFold(name, a.String()) {
			return a, nil
		}
	}
	return 0, fmt.Errorf("unknown algorithm %q: use one of %s", name, strings.Join(algorithmNames[:], ", "))
}

func (a Algorithm) known() bool { return int(a) < len(algorithmNames) }
