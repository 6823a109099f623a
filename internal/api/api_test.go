package api_test

import (
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/api"
)

func TestValueIsTextWhenItCanBe(t *testing.T) {
	for want, d := range map[string]api.Decision{
		`"value":"eco"`:         {Value: []byte("eco")},
		`"value":""`:            {Form: api.FormBase64},
		`"value_base64":"/wA="`: {Value: []byte{0xff, 0}},
		`"value_base64":"ZWNv"`: {Value: []byte("eco"), Form: api.FormBase64},
		`"value_omitted":true`:  {Form: api.FormOmitted},
	} {
		d.Key, d.Generation, d.Version, d.Proposer, d.Won = "k", 3, "v", "a", new(false)
		data, err := json.Marshal(d)
		want = `{"key":"k",` + want + `,"generation":3,"version":"v","proposer":"a","won":false}`
		if err != nil || string(data) != want {
			t.Errorf("got %s, %v; want %s", data, err, want)
		}
		var back api.Decision
		if err := json.Unmarshal(data, &back); err != nil || string(back.Value) != string(d.Value) ||
			(back.Form == api.FormOmitted) != (d.Form == api.FormOmitted) {
			t.Errorf("%s came back as %+v, %v", data, back, err)
		}
	}
}

func TestReadEventsYieldsOnlyWholeEvents(t *testing.T) {
	stream := "event: written\ndata: {\"a\":1}\n\n:\n\nevent: synced\r\ndata: {}\r\n\r\nevent: written\ndata: {\"cut"
	var got []api.Event
	var last error
	for event, err := range api.ReadEvents(strings.NewReader(stream)) {
		if last = err; err == nil {
			got = append(got, event)
		}
	}
	want := []api.Event{
		{Name: api.EventWritten, Data: []byte(`{"a":1}`)},
		{Name: api.EventHeartbeat},
		{Name: api.EventSynced, Data: []byte("{}")},
	}
	if !reflect.DeepEqual(got, want) || !errors.Is(last, io.EOF) {
		t.Errorf("got %q, %v; want %q, EOF", got, last, want)
	}
}
