package wire_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/agreed/agreed/internal/protocol/wire"
)

type record interface{ Append(dst []byte) []byte }

type decoder func([]byte) (record, error)

func decoderOf[T any, P interface {
	*T
	record
}](decode func([]byte) (T, error)) decoder {
	return func(data []byte) (record, error) {
		v, err := decode(data)
		return P(&v), err
	}
}

var decoders = map[string]decoder{
	"packet": decoderOf(wire.DecodePacket), "greeting": decoderOf(wire.DecodeGreeting),
	"payload": decoderOf(wire.DecodePayload), "message": decoderOf(wire.DecodeMessage),
}

var samples = map[string]record{
	"packet/hello": &wire.Packet{Kind: wire.Hello, Header: []byte("header"), Body: []byte("body")},
	"packet/data":  &wire.Packet{Kind: wire.Data, Session: 0x01020304, Number: 300, Body: []byte("sealed")},
	"greeting/knock": &wire.Greeting{
		Cluster: "shop", From: "Zürich 2", To: "a", Protocol: "node gap", Round: 200 * time.Millisecond,
		Incarnation: 1<<63 + 1, Age: time.Second, Session: 7, Claimant: 9, Taken: true,
	},
	"payload/segment":   &wire.Payload{Flags: wire.AckNow, Seen: 9, Held: time.Millisecond, Ack: 4, Sack: []byte{6}, Seq: 5, Segment: []byte("abc")},
	"payload/heartbeat": &wire.Payload{Seen: 9, Ack: 4, Seq: 6, At: wire.Position{Run: 12, Round: 2}},
	"message/frame":     &wire.Message{Kind: wire.Frame, Run: 12, Round: 1, Flags: wire.WantTook | wire.Skipped, Age: -time.Second, Frame: []byte("frame")},
	"message/seal":      &wire.Message{Kind: wire.Seal, Run: 12},
	"message/took":      &wire.Message{Kind: wire.Took, Run: 12},
	"message/start":     &wire.Message{Kind: wire.Start, Age: -time.Second, Length: 200 * time.Millisecond},
	"message/addresses": &wire.Message{Kind: wire.Addresses, Peers: []wire.Address{{Name: "b", Addr: "[::1]:7002"}}},
	"message/proofs":    &wire.Message{Kind: wire.Proofs, Proofs: [][]byte{[]byte("proof")}},
}

// eachGolden calls f for each line of the golden file, which never changes.
func eachGolden(t testing.TB, f func(name string, data []byte, decode decoder)) {
	t.Helper()
	text, err := os.ReadFile("testdata/v1.golden")
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	if err != nil || len(lines) != len(samples) {
		t.Fatalf("%d golden lines for %d samples; error %v", len(lines), len(samples), err)
	}
	for _, line := range lines {
		name, digits, _ := strings.Cut(line, " ")
		kind, _, _ := strings.Cut(name, "/")
		data, err := hex.DecodeString(digits)
		if err != nil {
			t.Fatal(err)
		}
		f(name, data, decoders[kind])
	}
}

func TestTheFormatIsPinnedAndIsPlainMsgpack(t *testing.T) {
	eachGolden(t, func(name string, data []byte, decode decoder) {
		if got := samples[name].Append(nil); !bytes.Equal(got, data) {
			t.Errorf("%s encodes as %x", name, got)
		}
		if got, err := decode(data); err != nil || !reflect.DeepEqual(got, samples[name]) {
			t.Errorf("%s decodes as %+v, error %v", name, got, err)
		}
		var fields []any
		if err := msgpack.Unmarshal(data, &fields); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	})
}

func TestUnknownFieldsAreSkippedAndMissingBytesAreNot(t *testing.T) {
	eachGolden(t, func(name string, data []byte, decode decoder) {
		longer := append([]byte{data[0] + 1}, data[1:]...)
		longer = append(longer, "\x81\xa1k\x92\xc4\x01x\xcb12345678"...) // {"k": [bin, float]}
		if got, err := decode(longer); err != nil || !reflect.DeepEqual(got, samples[name]) {
			t.Errorf("%s with a further field decodes as %+v, error %v", name, got, err)
		}
		for n := range data {
			if _, err := decode(data[:n]); err == nil {
				t.Errorf("%s decodes from its first %d bytes", name, n)
			}
		}
	})
}

func TestDeclaredLengthsAndDeepNestingCostNothing(t *testing.T) {
	seal := []byte{0x93, byte(wire.Seal), 1} // and then one unknown field
	for _, field := range []string{"\xdd\xff\xff\xff\xff", "\xdf\xff\xff\xff\xff", "\xc6\xff\xff\xff\xff", "\xc9\xff\xff\xff\xff\x01"} {
		if _, err := wire.DecodeMessage(append(seal, field...)); err == nil || !strings.Contains(err.Error(), "length") {
			t.Errorf("%x: error is %v", field, err)
		}
	}
	nested := append(append(seal, bytes.Repeat([]byte{0x91}, 1<<20)...), 0)
	if m, err := wire.DecodeMessage(nested); err != nil || m.Run != 1 {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestAnotherVersionIsNamed(t *testing.T) {
	_, err := wire.DecodePacket([]byte("\x94\xa2ag\x02\x01\xc1"))
	if other, ok := errors.AsType[*wire.VersionError](err); !ok || other.Version != 2 {
		t.Errorf("error is %v", err)
	}
}

func TestOverheadCoversTheLargestFields(t *testing.T) {
	const most, tag = 1<<64 - 1, 16
	segment := make([]byte, 32<<10)
	payload := wire.Payload{Flags: 7, Seen: most, Held: 1 << 62, Ack: most, Sack: make([]byte, wire.Window/8), Seq: most, Segment: segment}
	packet := wire.Packet{Kind: wire.Data, Session: 1<<32 - 1, Number: most, Body: append(payload.Append(nil), make([]byte, tag)...)}
	if n := len(packet.Append(nil)) - len(segment); n > wire.Overhead {
		t.Errorf("overhead is %d", n)
	}
}

func fuzz(f *testing.F, kind string) {
	eachGolden(f, func(_ string, data []byte, _ decoder) { f.Add(data) })
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := decoders[kind](data)
		if m, ok := v.(*wire.Message); err != nil || ok && m.Kind > wire.Proofs {
			return
		}
		if again, err := decoders[kind](v.Append(nil)); err != nil || !reflect.DeepEqual(again, v) {
			t.Errorf("%+v came back as %+v, error %v", v, again, err)
		}
	})
}

func FuzzDecodePacket(f *testing.F)   { fuzz(f, "packet") }
func FuzzDecodeGreeting(f *testing.F) { fuzz(f, "greeting") }
func FuzzDecodePayload(f *testing.F)  { fuzz(f, "payload") }
func FuzzDecodeMessage(f *testing.F)  { fuzz(f, "message") }
