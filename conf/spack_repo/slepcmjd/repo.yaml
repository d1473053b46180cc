repo:
  namespace: slepcmjd
  api: v2.0
