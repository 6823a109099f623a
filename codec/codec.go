// Package codec turns the frames of package agreement into bytes and back.
//
//	data := codec.AppendFrame(nil, frame)  // at the sender
//	frame, err := codec.DecodeFrame(data)  // at the receiver
//
// A frame is one msgpack array that begins with [Version]; docs/frames.md
// describes it. The bytes do not say which run or round they belong to, nor
// where they end in a stream: that is for whatever carries them.
//
// DecodeFrame is safe on bytes from anywhere. It checks each length against
// the bytes that remain, and no frame that it returns can make a machine
// panic. A driver should treat a frame that does not decode as missing.
package codec

// Version is the version of the format that this package writes and reads.
// Fields may be added to the end of a record without a new version.
const Version = 1

// The fields of a frame, in order. Those after fieldFinal may be left off the
// end when they are empty.
const (
	fieldVersion = iota
	fieldFinal
	fieldInputs
	fieldNames
	fieldMesh
	fieldStalled
	fieldLists
	fieldFailed
	fieldDelivered
	fieldDecided
	frameFields
)

const (
	inputFields = 3 // name, rank, data
	listFields  = 2 // node, neighbors
)
