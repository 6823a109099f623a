package node_test

import (
	"errors"
	"testing"

	"github.com/agreed/agreed/node"
)

func TestUpdateMakesAKeyThatIsAbsent(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		d, err := c.nodes["a"].Update(t.Context(), "k", func(old node.Decision, found bool) ([]byte, error) {
			if found || old.Key != "k" || old.Version != "" || len(old.Value)+len(old.Rivals) > 0 {
				t.Errorf("change got %+v, %t", old, found)
			}
			return []byte("first"), nil
		})
		if err != nil || d.Generation != 1 {
			t.Errorf("got %+v, %v", d, err)
		}
		c.expect("ab", map[string]string{"k": "first"})
	})
}

func TestUpdateAtAContestedDeletionSeesTheRival(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		c.contestDeletion()
		_, err := c.nodes["a"].Update(t.Context(), "k", func(old node.Decision, found bool) ([]byte, error) {
			if found || contest(old) != "k: deleted > kept" {
				t.Fatalf("change got %+v, %t", old, found)
			}
			return old.Rivals[0].Value, nil
		})
		if err != nil {
			t.Error(err)
		}
		c.expect("ab", map[string]string{"k": "kept"})
		c.expectConflicts("ab")
	})
}

func TestUpdateRunsAgainWhenOnlyARivalArrives(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		c.split("ab", "c")
		winner := c.put("a", "k", "large")
		c.put("c", "k", "small")
		var saw []string
		_, err := c.nodes["a"].Update(t.Context(), "k", func(old node.Decision, found bool) ([]byte, error) {
			if !found || old.Version != winner.Version {
				t.Errorf("change got %+v, %t", old, found)
			}
			if saw = append(saw, contest(old)); len(saw) == 1 {
				c.rejoin("abc")
			}
			return []byte(contest(old)), nil
		})
		if err != nil {
			t.Error(err)
		}
		expectEvents(t, saw, "k: large", "k: large > small")
		c.expect("abc", map[string]string{"k": "k: large > small"})
		c.expectConflicts("abc")
	})
}

func TestAnErrorFromChangeEndsUpdateWithNothingWritten(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		c.contestDeletion()
		for _, failure := range []error{errors.New("cannot merge"), node.ErrVersionMismatch} {
			calls := 0
			_, err := c.nodes["a"].Update(t.Context(), "k", func(node.Decision, bool) ([]byte, error) {
				calls++
				return []byte("unwanted"), failure
			})
			if !errors.Is(err, failure) || calls != 1 {
				t.Errorf("got %v after %d calls, want %v", err, calls, failure)
			}
		}
		c.expectConflicts("ab", "k: deleted > kept")
	})
}
