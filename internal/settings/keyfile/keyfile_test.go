package keyfile_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/settings/keyfile"
	"github.com/agreed/agreed/transport"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keys")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestKeysComeInOrderPastCommentsAndSpace(t *testing.T) {
	want := []transport.Key{transport.NewKey(), transport.NewKey()}
	got, err := keyfile.Read(write(t, "\ufeff# rotated in May\r\n  "+want[0].Base64()+"\t# new\r\n\r\n"+want[1].Base64()))
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d keys, %v", len(got), err)
	}
}

func TestErrorsNameTheCauseAndNeverAKey(t *testing.T) {
	key := transport.NewKey().Base64()
	for path, want := range map[string]string{
		write(t, "# none\n"):               "holds no key",
		write(t, key+"\n"+key+"!\n"):       "line 2: key is not base64",
		write(t, key[:24]):                 "line 1: key is 18 bytes long",
		write(t, strings.Repeat(key, 2e3)): "too large",
		filepath.Join(t.TempDir(), "gone"): "gone",
		key:                                "got a key where the path of a file belongs",
	} {
		_, err := keyfile.Read(path)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), key[:16]) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	key := transport.Key{1, 2, 3}.Base64()
	for _, text := range []string{"", key, "# old\r\n" + key + " # new\n" + key[:20], "\xff\xfeA\x00"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		keys, err := keyfile.Read(write(t, text))
		if err != nil {
			if strings.Contains(err.Error(), key[:16]) {
				t.Errorf("the error quotes a key: %v", err)
			}
			return
		}
		var plain strings.Builder
		for _, k := range keys {
			plain.WriteString(k.Base64() + "\n")
		}
		if again, err := keyfile.Read(write(t, plain.String())); err != nil || !slices.Equal(again, keys) {
			t.Errorf("%d keys were read, and written out they give %d: %v", len(keys), len(again), err)
		}
	})
}
