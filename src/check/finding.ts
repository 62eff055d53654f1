export interface Finding {
  readonly file: string;
  readonly line: number;
  readonly severity: 'error' | 'warning';
  readonly kind: 'type' | 'load' | 'layout' | 'confusable' | 'mapping' | 'link' | 'bus' | 'rig';
  readonly message: string;
}

/** `location` is `file:line`. */
export function findingAt(
  location: string,
  kind: Finding['kind'],
  message: string,
  severity: Finding['severity'] = 'error',
): Finding {
  const [, file = location, line = 1] = /^(.*):(\d+)$/s.exec(location) ?? [];
  return { file, line: Number(line), severity, kind, message };
}
