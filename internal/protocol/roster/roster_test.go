package roster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func sees(r *Roster, names string, now time.Duration, shared ...Shared) {
	r.Apply(&Change{Now: now, Present: strings.Split(names, ""), Shared: shared})
}

func copyOf(t *testing.T, r *Roster) *Roster {
	t.Helper()
	decoded, err := Decode(r.Bytes())
	if err != nil || decoded.Digest() != r.Digest() {
		t.Fatalf("%+v does not survive its encoding: %v", r.members, err)
	}
	return decoded
}

func TestAnAbsenceIsCountedOnTheReceiversClock(t *testing.T) {
	var old, newcomer Roster
	sees(&old, "ab", time.Hour)
	sees(&old, "a", 2*time.Hour)
	sees(&newcomer, "ac", time.Minute, Shared{&old, 5 * time.Hour})
	if since, _ := newcomer.MissingSince(); !slices.Equal(newcomer.Missing(), []string{"b"}) || since != time.Minute-3*time.Hour {
		t.Errorf("it misses %v since %v", newcomer.Missing(), since)
	}
}

func TestRostersThatAreSharedBecomeEqualAndStaySo(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		some := func() (names string) {
			for _, name := range "abcdef" {
				if random.IntN(2) == 0 {
					names += string(name)
				}
			}
			return names + "z"
		}
		var rosters [3]Roster
		for range 12 {
			rosters[random.IntN(3)].Apply(&Change{Present: strings.Split(some(), ""), Forget: strings.Split(some(), "")[:1]})
		}
		var shared []Shared
		for i := range rosters {
			shared = append(shared, Shared{Roster: copyOf(t, &rosters[i])})
		}
		for range 3 {
			present := some()
			for i := range rosters {
				if sees(&rosters[i], present, time.Duration(i), shared...); rosters[i].Digest() != rosters[0].Digest() || !slices.Equal(rosters[i].Missing(), rosters[0].Missing()) {
					t.Fatalf("seed %d: %+v and %+v", seed, rosters[0].members, rosters[i].members)
				}
			}
			before := rosters[0].Digest()
			if sees(&rosters[0], present, 0); rosters[0].Digest() != before {
				t.Fatalf("seed %d: seeing the same members again changed the roster", seed)
			}
			shared = nil
		}
	}
}

func TestPastItsLimitsARosterDropsThoseSeenLongestAgo(t *testing.T) {
	var r Roster
	var forgotten []string
	const batches, size = 14, 100
	for batch := range batches {
		var present []string
		for i := range size {
			present = append(present, fmt.Sprintf("%02d-%02d", batches-batch, i))
		}
		forgotten = append(forgotten, r.Apply(&Change{Present: present})...)
	}
	if len(r.Missing()) != MaxMissing || len(r.Members()) != size+MaxMissing+maxForgotten || len(forgotten) != (batches-1)*size-MaxMissing {
		t.Errorf("%d members, %d missing, %d reported forgotten", len(r.Members()), len(r.Missing()), len(forgotten))
	}
	if first, late := r.State("14-00"), r.State("02-00"); first != Unknown || late != Missing {
		t.Errorf("the first is in state %d, and a late one in %d", first, late)
	}
}

func FuzzRoster(f *testing.F) {
	var r Roster
	sees(&r, "abc", 0)
	r.Apply(&Change{Now: time.Second, Present: []string{"a"}, Addrs: map[string]string{"a": "host:1"}, Forget: []string{"b"}})
	f.Add(r.Bytes(), int64(0))
	f.Fuzz(func(t *testing.T, data []byte, clock int64) {
		if theirs, err := Decode(data); err == nil {
			var mine Roster
			sees(&mine, "ab", time.Hour, Shared{theirs, time.Duration(clock)})
			copyOf(t, &mine)
		}
	})
}
