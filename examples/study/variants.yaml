second track:
  sections:
    - {from: A, to: B, tracks: 2}
no loop at B:
  stations:
    - {station: B, tracks: 1}
works:
  closures:
    - {from: B, to: C, start: 08:15, end: 08:45}
