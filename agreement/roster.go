package agreement

import (
	"slices"

	"github.com/agreed/agreed/internal/base/limits"
)

// fewNodes is the size up to which searching a slice beats building a map.
const fewNodes = 16

// A roster numbers keys in the order in which they were learned. It only
// grows, so a frame may share a part of keys.
type roster[K comparable] struct {
	keys []K
	at   map[K]int32 // nil while there are few keys
}

func (r *roster[K]) find(key K) (int, bool) {
	if r.at == nil {
		i := slices.Index(r.keys, key)
		return i, i >= 0
	}
	i, ok := r.at[key]
	return int(i), ok
}

// add returns the number of key, and whether it is new.
func (r *roster[K]) add(key K) (int, bool) {
	if i, ok := r.find(key); ok {
		return i, false
	}
	i := len(r.keys)
	r.keys = append(r.keys, key)
	switch {
	case r.at != nil:
		r.at[key] = int32(i)
	case i == fewNodes:
		r.at = make(map[K]int32, 2*fewNodes)
		for j, k := range r.keys {
			r.at[k] = int32(j)
		}
	}
	return i, true
}

// newNames returns a roster that holds a node's own name, as number 0.
func newNames(cfg *Config) roster[string] {
	return roster[string]{keys: append(make([]string, 0, cfg.Ports+1), cfg.Name)}
}

// admitsNames reports whether the items' names are sound, and would leave
// known within the limit on nodes.
func admitsNames[T any](known *roster[string], items []T, nameOf func(T) string) bool {
	room := limits.Nodes - len(known.keys)
	tight := len(items) > room
	for _, item := range items {
		name := nameOf(item)
		if limits.CheckName(name) != nil {
			return false
		}
		if !tight {
			continue
		}
		if _, ok := known.find(name); !ok {
			room--
		}
	}
	return room >= 0
}

func itself(name string) string { return name }
