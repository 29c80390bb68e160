repo:
  namespace: cslr
  api: v2.0
