/** A script's own `process.exit(0)`, or a promise that never settles, must not look like a pass. */
function refuseEarlyExit(): void {
  process.stderr.write(
    'error: the process ended before the command had finished; a script must not call process.exit()\n',
  );
  process.exitCode = 1;
}

export function guardExit(): void {
  process.on('exit', refuseEarlyExit);
}

export function exit(status: number): never {
  process.off('exit', refuseEarlyExit);
  return process.exit(status);
}
