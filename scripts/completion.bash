# shellcheck shell=bash
# Bash completion for srv6fwd. The words come from the program, so they cannot go stale.
_srv6fwd() {
	local program=$1 word=$2 command=${COMP_WORDS[1]} words=
	if ((COMP_CWORD == 1)); then
		words=$("$program" --help | awk '/^  [a-z]/ {print $1}')
	elif [[ $word == -* ]]; then
		words=$("$program" "$command" --help 2>/dev/null | sed '/^Example/,$d' | grep -oE -- ' --[a-z-]+')
	elif [[ $3 == --workload || ($command == bench && $3 != -* && $3 != =) ]]; then
		words=$("$program" bench --list | awk '{print $1}')
	elif [[ $3 == show ]]; then
		words='ports sids routes policies filters queues workers vrfs owners neighbors macs events config kernel stats state flows'
	elif [[ $3 == route ]]; then
		words='add delete'
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _srv6fwd srv6fwd
