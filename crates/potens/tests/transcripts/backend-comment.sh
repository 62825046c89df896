#!/bin/sh
# A back end that prints a comment before each answer.
potens | while read -r line; do
    case $line in sat) echo "; solved" ;; esac
    echo "$line"
done
