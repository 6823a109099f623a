package agreement_test

import (
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
)

// BenchmarkFullMesh is one node's work in a healthy run of five: it starts,
// encodes its first frame, decodes four, decides, and encodes four final frames.
func BenchmarkFullMesh(b *testing.B) {
	all := []string{"node-1", "node-2", "node-3", "node-4", "node-5"}
	cfg := member(agreement.Gap, all[0], all...)
	var received [][]byte
	for _, f := range firstFrames(b, agreement.Gap, all...) {
		received = append(received, codec.AppendFrame(nil, f))
	}
	in, buf := make(frames, len(received)), []byte(nil)
	b.ReportAllocs()
	for b.Loop() {
		m, err := agreement.New(cfg)
		if err != nil {
			b.Fatal(err)
		}
		buf = codec.AppendFrame(buf[:0], m.Start()[0])
		for port, data := range received {
			if in[port], err = codec.DecodeFrame(data); err != nil {
				b.Fatal(err)
			}
		}
		for _, f := range m.Step(in) {
			buf = codec.AppendFrame(buf[:0], f)
		}
		if !m.Halted() {
			b.Fatal("no decision in round 1")
		}
	}
}
