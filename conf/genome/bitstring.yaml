name: bitstring
