package topology

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxCoordinate bounds a Point's numbers, so that sums of them stay finite.
const MaxCoordinate = 1e12

// traits are what a GraphML file says about a node, beyond its id.
type traits struct {
	label, name               string
	x, y, longitude, latitude *float64
}

// set takes in one attribute. Traits serve only the picture, so one that
// makes no sense is left out, as if the file had not given it.
func (t *traits) set(trait, text string) {
	if text == "None" { // how Python spells a missing value
		return
	}
	switch trait {
	case "label":
		t.label = cmp.Or(t.label, strings.Join(strings.Fields(text), " "))
	case "name":
		t.name = strings.Join(strings.Fields(text), " ")
	case "x":
		t.x = coordinate(text, MaxCoordinate)
	case "y":
		t.y = coordinate(text, MaxCoordinate)
	case "longitude", "lon", "lng", "long":
		t.longitude = coordinate(text, 360)
	case "latitude", "lat":
		t.latitude = coordinate(text, 90)
	}
}

func coordinate(text string, limit float64) *float64 {
	number, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil || math.IsNaN(number) || math.Abs(number) > limit {
		return nil
	}
	return &number
}

// describe gives nodes their labels and positions: on a map if any has a
// latitude and a longitude, and otherwise at their x and y.
func describe(nodes []Node, all []traits) {
	var longitudes, latitudes []float64
	for _, t := range all {
		if t.longitude != nil && t.latitude != nil {
			longitudes = append(longitudes, math.Mod(*t.longitude+360, 360))
			latitudes = append(latitudes, *t.latitude)
		}
	}
	var west, squeeze float64
	onMap := len(longitudes) > 0
	if onMap {
		west = westernmost(longitudes)
		middle := (slices.Min(latitudes) + slices.Max(latitudes)) / 2
		squeeze = math.Cos(middle * math.Pi / 180) // meridians draw together toward the poles
	}
	for i, t := range all {
		nodes[i].Label = cmp.Or(t.label, t.name)
		switch {
		case t.longitude != nil && t.latitude != nil:
			east := math.Mod(math.Mod(*t.longitude+360, 360)-west+360, 360)
			nodes[i].At = rounded(east*squeeze, -*t.latitude)
		case !onMap && t.x != nil && t.y != nil:
			nodes[i].At = &Point{*t.x, *t.y}
		}
	}
}

// westernmost cuts the globe at the widest stretch without a node, so that a
// network across the Pacific is drawn in one piece.
func westernmost(longitudes []float64) float64 {
	slices.Sort(longitudes)
	west, widest := longitudes[0], longitudes[0]+360-longitudes[len(longitudes)-1]
	for i := 1; i < len(longitudes); i++ {
		if gap := longitudes[i] - longitudes[i-1]; gap > widest {
			west, widest = longitudes[i], gap
		}
	}
	return west
}
