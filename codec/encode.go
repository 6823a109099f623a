package codec

import (
	"slices"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/pack"
)

// AppendFrame appends the encoding of f, which must not be nil, to dst.
func AppendFrame(dst []byte, f *agreement.Frame) []byte {
	w := pack.NewWriter(slices.Grow(dst, sizeHint(f)))
	fields := fieldCount(f)
	w.Array(fields)
	for field := range fields {
		writeField(w, field, f)
	}
	return w.Finish()
}

// sizeHint makes room at once for large inputs, and for all of a small frame.
func sizeHint(f *agreement.Frame) int {
	size := 32
	for _, in := range f.Inputs {
		size += len(in.Name) + len(in.Data) + 17
	}
	for _, name := range f.Names {
		size += len(name) + 2
	}
	return size
}

// fieldCount leaves off the empty fields at the end.
func fieldCount(f *agreement.Frame) int {
	used := [frameFields]bool{
		fieldFinal:     true,
		fieldInputs:    len(f.Inputs) > 0,
		fieldNames:     len(f.Names) > 0,
		fieldMesh:      hasMesh(f),
		fieldStalled:   len(f.Stalled) > 0,
		fieldLists:     len(f.Lists) > 0,
		fieldFailed:    len(f.Failed) > 0,
		fieldDelivered: len(f.Delivered) > 0,
		fieldDecided:   len(f.Decided) > 0,
	}
	n := frameFields
	for !used[n-1] {
		n--
	}
	return n
}

func hasMesh(f *agreement.Frame) bool { return f.Mesh != [len(f.Mesh)]byte{} }

func writeField(w *pack.Writer, field int, f *agreement.Frame) {
	switch field {
	case fieldVersion:
		w.Uint(Version)
	case fieldFinal:
		w.Bool(f.Final)
	case fieldInputs:
		writeInputs(w, f.Inputs)
	case fieldNames:
		w.Array(len(f.Names))
		for _, name := range f.Names {
			w.String(name)
		}
	case fieldMesh:
		if hasMesh(f) {
			w.Bytes(f.Mesh[:])
		} else {
			w.Bytes(nil)
		}
	case fieldStalled:
		writeNodes(w, f.Stalled)
	case fieldLists:
		writeLists(w, f.Lists)
	case fieldFailed:
		writeLinks(w, f.Failed)
	case fieldDelivered:
		writeLinks(w, f.Delivered)
	case fieldDecided:
		writeNodes(w, f.Decided)
	}
}

func writeInputs(w *pack.Writer, inputs []agreement.Input) {
	w.Array(len(inputs))
	for _, in := range inputs {
		w.Array(inputFields)
		w.String(in.Name)
		w.Int(in.Rank)
		w.Bytes(in.Data)
	}
}

func writeLists(w *pack.Writer, lists []agreement.List) {
	w.Array(len(lists))
	for _, l := range lists {
		w.Array(listFields)
		w.Int(int64(l.Node))
		writeNodes(w, l.Neighbors)
	}
}

func writeNodes(w *pack.Writer, nodes []int) {
	w.Array(len(nodes))
	for _, node := range nodes {
		w.Int(int64(node))
	}
}

func writeLinks(w *pack.Writer, links []agreement.Link) {
	w.Array(2 * len(links))
	for _, l := range links {
		w.Int(int64(l.A))
		w.Int(int64(l.B))
	}
}
