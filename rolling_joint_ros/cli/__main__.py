import sys

from rolling_joint_ros.cli.main import main

sys.exit(main())
