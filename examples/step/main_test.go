package main

func Example() {
	main()
	// Output:
	// a decided cyan, from c, in round 2
	// a found that its link to c had failed
	// b decided cyan, from c, in round 1
	// c decided cyan, from c, in round 1
}
