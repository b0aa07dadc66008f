// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Context} from "@openzeppelin/contracts/metatx/ERC2771Context.sol";

import {Charter} from "./Charter.sol";
import {Directory} from "./Directory.sol";
import {orgOfPerson} from "./Types.sol";
import {Versioned} from "./Versioned.sol";

/// Keeps statements that decide nothing: that a document existed, and that access was reviewed.
contract Notary is Versioned, ERC2771Context {
    uint256 public constant MAX_REVIEWED = 1000;
    uint256 private constant MAX_LABEL = 200;

    Charter public immutable charter;
    Directory public immutable directory;

    /// Kept for each signer, so that nobody can block a timestamp by making it first.
    mapping(bytes32 digest => mapping(address signer => uint40)) public stampedAt;

    event DocumentStamped(bytes32 indexed digest, address by, string label);
    event AccessReviewed(uint16 indexed org, address by, uint112[] kept, uint112[] revoked);

    error AlreadyStamped(uint40 time);
    error NotManager(uint16 org, address account);
    error NotAsReviewed(uint112 person);

    constructor(Charter charter_, Directory directory_, address forwarder_)
        ERC2771Context(forwarder_)
    {
        charter = charter_;
        directory = directory_;
    }

    /// Records that the sender knew a document's hash by now. Open to anyone.
    function stamp(bytes32 digest, string calldata label) external {
        address by = _msgSender();
        if (stampedAt[digest][by] != 0) revert AlreadyStamped(stampedAt[digest][by]);
        _requireAtMost(bytes(label).length, MAX_LABEL);
        stampedAt[digest][by] = uint40(block.timestamp);
        emit DocumentStamped(digest, by, label);
    }

    /// Records a manager's review of their people. Those named as revoked must be so already.
    function recordReview(uint16 org, uint112[] calldata kept, uint112[] calldata revoked)
        external
    {
        if (!charter.isManager(org, msg.sender)) revert NotManager(org, msg.sender);
        uint256 reviewed = kept.length + revoked.length;
        if (reviewed == 0) revert BadLength(0, MAX_REVIEWED);
        _requireAtMost(reviewed, MAX_REVIEWED);
        _requireAll(org, kept, false);
        _requireAll(org, revoked, true);
        emit AccessReviewed(org, msg.sender, kept, revoked);
    }

    function _requireAll(uint16 org, uint112[] calldata people, bool revoked) private view {
        for (uint256 i; i < people.length; ++i) {
            (,,, Directory.State state,) = directory.people(people[i]);
            bool known = state != Directory.State.Unknown && orgOfPerson(people[i]) == org;
            if (!known || (state == Directory.State.Revoked) != revoked) {
                revert NotAsReviewed(people[i]);
            }
        }
    }
}
