package replica

import (
	"fmt"
	"slices"
	"testing"

	"github.com/agreed/agreed/internal/protocol/state"
)

// writing returns the input of a current member with writes of one key. Their
// values are their ids, and a first one that is even has a condition.
func writing(ids ...uint64) *input {
	in := &input{flags: flagCurrent}
	for i, id := range ids {
		w := state.Entry{Key: "k", Blind: i > 0 || id%2 == 1, Write: state.Write{Value: fmt.Sprint(id), Proposer: "p", ID: id}}
		if w.Begin(id/100*100, 0); i == 0 {
			in.writes = append(in.writes, w)
		} else {
			in.later = append(in.later, w)
		}
	}
	return in
}

// applied returns the writes of a run with those inputs, in order, as value@generation.
func applied(inputs ...*input) (order []string) {
	a := applier{places: map[string]int{}, beaten: map[*state.Entry]bool{}}
	if d := decisionOf(inputs); d.released {
		a.orderReleased(&d)
	} else {
		a.order(&d, true)
	}
	table := state.NewTable()
	for _, w := range a.winners {
		table.Merge(w, state.Merging{})
		order = append(order, fmt.Sprint(w.Value, "@", w.Generation))
	}
	return order
}

func TestOneWriteWithAConditionGoesAheadOfEveryPut(t *testing.T) {
	got := applied(writing(301, 303), writing(202), writing(101), writing(402))
	if want := []string{"402@1", "101@2", "301@3", "303@4"}; !slices.Equal(got, want) {
		t.Errorf("the order is %v, want %v", got, want)
	}
}

func TestBesideAReleasedMemberOneWriteOfAKeyWins(t *testing.T) {
	if got := applied(writing(301, 303), writing(202), &input{released: true}); !slices.Equal(got, []string{"301@1"}) {
		t.Errorf("the order is %v", got)
	}
}

func TestWhileStatesDifferOnlyAWriteThatWasFetchedCounts(t *testing.T) {
	for name, row := range map[string]struct {
		flags           inputFlags
		lastRun, roster uint64
		counts          bool
	}{
		"fetched from everyone":         {flagFetched, 0, 0, true},
		"not fetched":                   {0, 0, 0, false},
		"the other missed a run":        {flagFetched, 1, 0, false},
		"the other is of another group": {flagFetched, 0, 1, false},
	} {
		writer := writing(101)
		writer.flags |= row.flags
		if got := applied(writer, &input{digests: both(1), lastRun: row.lastRun, roster: row.roster}); (len(got) == 1) != row.counts {
			t.Errorf("%s: the order is %v", name, got)
		}
	}
}

func TestACallFindsItsOwnWriteAfterADroppedRun(t *testing.T) {
	line := func(writer uint64, ids ...uint64) (e *state.Entry) {
		for _, id := range ids {
			next := &state.Entry{Key: "k", Write: state.Write{Proposer: "p", ID: id}}
			if e == nil {
				next.Begin(writer, 0)
			} else {
				next.Follow(id/100*100, e)
			}
			e = next
		}
		return e
	}
	overwritten := []uint64{101, 205, 301, 302, 303, 304, 305, 306, 307, 308, 309, 310}
	for name, row := range map[string]struct {
		now   *state.Entry
		floor uint64
		want  string
	}{
		"it stands":                        {line(100, 101, 205), 0, "won"},
		"it was overwritten long ago":      {line(100, overwritten...), 0, "won"},
		"another write took its place":     {line(100, 101, 301), 0, "again"},
		"nothing happened":                 {line(100, 101), 9, "again"},
		"the key was purged":               {nil, 9, "unknown"},
		"and made anew":                    {line(300, 301), 9, "unknown"},
		"a released node's history passed": {line(100, overwritten...).Released(), 0, "unknown"},
	} {
		c := &Replica{table: state.NewTable()}
		c.table.Floor = row.floor
		call := &Call{doubtful: true, parent: 101, madeAt: 2, draft: *line(100, 101, 205)}
		got := "again"
		if c.resolve(call, row.now) {
			got = map[bool]string{true: "won", false: "unknown"}[call.Won]
		}
		if got != row.want {
			t.Errorf("%s: %s, want %s", name, got, row.want)
		}
	}
}

func TestPutsThatWereFetchedFollowEachOtherWhileStatesDiffer(t *testing.T) {
	first, second := writing(101), writing(201, 203)
	first.flags, second.flags = flagCurrent|flagFetched, flagCurrent|flagFetched
	if got := applied(first, second, &input{digests: both(1)}); !slices.Equal(got, []string{"101@1", "201@2", "203@3"}) {
		t.Errorf("the order is %v", got)
	}
}

func TestABarePutIsSentAgainBesideAReleasedMember(t *testing.T) {
	own := &input{own: true, puts: []state.Entry{{Key: "k", Blind: true, Bare: true}}}
	d, a := decisionOf([]*input{own, {released: true}}), applier{beaten: map[*state.Entry]bool{}}
	if a.orderReleased(&d); len(a.winners) > 0 || !a.beaten[d.ownWrite(&Call{list: inPuts})] {
		t.Errorf("%d writes are applied, and %d are to be sent again", len(a.winners), len(a.beaten))
	}
}
