// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// How tokens lie in storage. Part of {Tokens}.
abstract contract TokenStore {
    struct Token {
        address holder;
        uint40 expiresAt;
        uint40 basis;
        bool revoked;
        bool delegable;
        uint112 person;
        uint32 service;
        bytes4 action;
        uint32 resource;
        uint40 parent;
        // The last day before one of the holder's attributes ends; 0 if none will.
        uint16 sureThrough;
    }

    /// Starts at 1 so that the first token costs no more than the others.
    uint40 public nextToken = 1;
    // A token takes two words: its subject, which is its holder and target, and its state. Whoever
    // uses a token names its subject, so filing the state under that saves each use a slot.
    mapping(uint40 => uint256) private _subjects;
    mapping(uint40 => mapping(uint256 subject => uint256)) private _states;

    function _store(Token memory token) internal returns (uint40 id) {
        id = nextToken++;
        uint256 subject = _subject(token.holder, token.service, token.action, token.resource);
        _subjects[id] = subject;
        _saveState(id, subject, token);
    }

    function _save(uint40 id, Token memory token) internal {
        _saveState(id, _subjects[id], token);
    }

    /// Packed by hand: the compiler would write the slot once for every few members of a struct.
    function _saveState(uint40 id, uint256 subject, Token memory token) private {
        _states[id][subject] = uint256(token.sureThrough) << 240 | uint256(token.person) << 128
            | uint256(token.parent) << 88 | uint256(token.expiresAt) << 48 | uint256(token.basis)
            << 8 | (token.revoked ? 2 : 0) | (token.delegable ? 1 : 0);
    }

    function _load(uint40 id) internal view returns (Token memory) {
        return _load(id, _subjects[id]);
    }

    /// Its `expiresAt` is 0 unless the token exists and has this subject.
    function _load(uint40 id, uint256 subject) internal view returns (Token memory token) {
        uint256 state = _states[id][subject];
        token.sureThrough = uint16(state >> 240);
        token.person = uint112(state >> 128);
        token.parent = uint40(state >> 88);
        token.expiresAt = uint40(state >> 48);
        token.basis = uint40(state >> 8);
        token.revoked = state & 2 != 0;
        token.delegable = state & 1 != 0;
        token.holder = address(uint160(subject >> 96));
        token.service = uint32(subject >> 64);
        token.action = bytes4(uint32(subject >> 32));
        token.resource = uint32(subject);
    }

    function _subject(address holder, uint32 service, bytes4 action, uint32 resource)
        internal
        pure
        returns (uint256)
    {
        return uint256(uint160(holder)) << 96 | uint256(service) << 64 | uint256(uint32(action))
            << 32 | resource;
    }
}
