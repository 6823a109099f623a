package progress

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestALogGetsALineAfterASecondAndThenEveryFive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		meter := New(&log)
		for second := range 12 {
			meter.Show("second %d", second)
			time.Sleep(time.Second)
		}
		meter.Clear()
		if want := "second 1\nsecond 6\nsecond 11\n"; log.String() != want {
			t.Errorf("the log is %q, want %q", log.String(), want)
		}
	})
}
