rules:
  unpinned-uses:
    config:
      # GitHub's and AWS's own actions may follow a tag. Any other needs a commit hash.
      policies:
        actions/*: ref-pin
        aws-actions/*: ref-pin
        "*": hash-pin
