package api

// A Group is the nodes that can reach each other, as one of them sees it.
type Group struct {
	// Name is the node that answers.
	Name    string   `json:"name"`
	Members []string `json:"members"`
	// Leader is empty if every member declines to lead.
	Leader string `json:"leader"`
}

// Status is a node's view of the cluster at one moment.
type Status struct {
	Group
	Cluster string `json:"cluster"`
	// Serving is false while the node starts or catches up, and calls wait.
	Serving bool   `json:"serving"`
	Links   []Link `json:"links"`
	// Unreachable names the known peers that are outside the group.
	Unreachable []string `json:"unreachable"`
}

// A Link is the state of the node's own link to a peer.
type Link struct {
	Peer string `json:"peer"`
	Addr string `json:"addr,omitempty"`
	Up   bool   `json:"up"`
	// RTT is the round trip in milliseconds.
	RTT float64 `json:"rtt_ms"`
	// Cause says why the link is down.
	Cause string `json:"cause,omitempty"`
}
