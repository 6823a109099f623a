package codec_test

import (
	"fmt"
	"log"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
)

func Example() {
	m, err := agreement.New(agreement.Config{Name: "a", Ports: 1, Input: agreement.Value{Data: []byte("red")}})
	if err != nil {
		log.Fatal(err)
	}
	data := codec.AppendFrame(nil, m.Start()[0])
	fmt.Printf("% x\n", data)

	frame, err := codec.DecodeFrame(data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s proposes %s\n", frame.Inputs[0].Name, frame.Inputs[0].Data)
	// Output:
	// 94 01 c2 91 93 a1 61 00 c4 03 72 65 64 91 a1 61
	// a proposes red
}
