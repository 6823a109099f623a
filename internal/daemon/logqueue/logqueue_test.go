package logqueue_test

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/daemon/logqueue"
)

const hostile = "a\x1b[2J\u009b\u202e\x7f\r\n2026 [ERROR] forged"

func TestAnEntryIsOneHarmlessLine(t *testing.T) {
	for _, asJSON := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			var out bytes.Buffer
			log := logqueue.New(&out, hclog.Info, asJSON)
			log.Info(hostile, "peer", hostile, "members", []string{hostile})
			log.Close()

			line, whole := strings.CutSuffix(out.String(), "\n")
			if !whole || strings.ContainsFunc(line, safetext.Unsafe) || strings.Count(line, "forged") != 3 {
				t.Errorf("logged %q", out.String())
			}
			var entry struct{ Peer string }
			if err := json.Unmarshal([]byte(line), &entry); asJSON && (err != nil || entry.Peer != hostile) {
				t.Errorf("%s decodes to %q, %v", line, entry.Peer, err)
			}
		})
	}
}

func TestEntriesThatAStoppedReaderMissesAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const entries = 5000
		r, w := io.Pipe()
		log := logqueue.New(w, hclog.Info, true)
		for range entries {
			log.Info("entry", "padding", strings.Repeat("x", 1000))
		}
		go func() {
			log.Close()
			_ = w.Close()
		}()

		read, dropped := 0, 0
		for decoder := json.NewDecoder(r); decoder.More(); {
			var entry struct{ Lines int }
			if err := decoder.Decode(&entry); err != nil {
				t.Fatal(err)
			}
			if dropped += entry.Lines; entry.Lines == 0 {
				read++
			}
		}
		if read+dropped != entries || read == 0 || read > entries/2 {
			t.Errorf("of %d entries, %d were kept and %d reported dropped", entries, read, dropped)
		}
	})
}

func TestCloseDoesNotWaitForAStoppedReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails on a deadlock
		r, w := io.Pipe()
		log := logqueue.New(w, hclog.Info, false)
		log.Info("unread")
		log.Close()
		if err := r.Close(); err != nil {
			t.Fatal(err)
		}
	})
}
