// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Forwarder} from "@openzeppelin/contracts/metatx/ERC2771Forwarder.sol";

import {Versioned} from "./Versioned.sol";

/// Lets someone without ether act: they sign a request, and a relay pays to have it carried out.
///
/// A relay can delay or drop a request, but cannot change it, repeat it or make one up. Only what
/// users do can be forwarded. Owners' and managers' functions look at the direct sender alone.
contract Forwarder is ERC2771Forwarder("Foedus Forwarder"), Versioned {}
